//! The treebanks that can be fetched, each pinned to a commit.

use crate::text::StableHash;

/// A number of sentences and a digest of their words, whatever the order of sentences and files.
#[derive(Clone, Copy, Default, PartialEq, Debug)]
pub struct Census {
    pub sentences: usize,
    pub digest: u64,
}

impl Census {
    pub fn add(&mut self, other: Self) {
        self.sentences += other.sentences;
        self.digest = self.digest.wrapping_add(other.digest);
    }

    /// Counts a sentence, if it has words.
    pub fn count(&mut self, words: &[String]) {
        if !words.is_empty() {
            let digest = words.iter().fold(StableHash::new(), |hash, word| hash.text(word)).finish();
            self.add(Self { sentences: 1, digest });
        }
    }
}

/// A commit of a GitHub repository.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PinnedRepository {
    /// `OWNER/REPOSITORY`
    pub name: &'static str,
    pub commit: &'static str,
    /// Whether its archive is so large, and the files taken so few, that they come one by one.
    pub is_huge: bool,
}

/// Where a split's ids are listed.
#[derive(Clone, Copy)]
pub enum IdList {
    /// Each split has a file of ids. The function gives its path from the split's name.
    Plain(fn(&str) -> String),
    /// The ids stand under the split's heading in GUM's `splits.md`.
    Gum,
}

/// Which files of a repository make up a split.
#[derive(Clone, Copy)]
pub enum SplitFiles {
    /// A split is one file. The function gives its path from the split's name.
    One(fn(&str) -> String),
    /// A split is a list of ids, which `repository` holds. `path` gives the file of an id.
    Listed { repository: PinnedRepository, list: IdList, path: fn(&str) -> String },
}

/// The train, dev or test part of a treebank.
pub struct Split {
    pub name: &'static str,
    /// What it holds as published, where that is known.
    pub reference: Option<Census>,
}

/// One annotation of a treebank's sentences.
pub struct AnnotationLayer {
    /// What users call it, as in `gum-const:dev`.
    pub name: &'static str,
    /// The folder of its splits within the treebank's; empty if it is the only layer.
    pub folder: &'static str,
    pub files: SplitFiles,
    pub splits: &'static [Split],
}

/// A treebank that `conjunct fetch` can install, with the credit that its licence asks for.
pub struct PublishedTreebank {
    pub title: &'static str,
    pub authors: &'static str,
    pub licence: &'static str,
    /// A line of credit that the licence prescribes.
    pub attribution: Option<&'static str>,
    pub repository: PinnedRepository,
    /// The annotations of its sentences. The first one gives the treebank its name.
    pub layers: &'static [AnnotationLayer],
}

impl PublishedTreebank {
    pub fn name(&self) -> &'static str {
        self.layers[0].name
    }

    pub fn credit(&self) -> String {
        let Self { title, authors, licence, repository: PinnedRepository { name, commit, .. }, .. } = self;
        let attribution = self.attribution.map(|line| format!("{line}\n")).unwrap_or_default();
        format!("{title}, by {authors}.\n{attribution}Licence: {licence}.\nSource: github.com/{name}, commit {commit}.")
    }
}

/// The genres of GUM that are installed. The others have other licences, many of them non-commercial.
const GUM_GENRES: [&str; 6] = ["academic", "bio", "court", "interview", "news", "voyage"];

impl IdList {
    pub fn path(self, split: &str) -> String {
        match self {
            Self::Plain(path) => path(split),
            Self::Gum => "splits.md".into(),
        }
    }

    /// The ids of a split. `None` if the text is no such list, since ids become file names.
    pub fn ids<'a>(self, text: &'a str, split: &str) -> Option<Vec<&'a str>> {
        let ids: Vec<&str> = match self {
            Self::Plain(_) => text.split_whitespace().collect(),
            Self::Gum => {
                let heading = |line: &'a str| line.starts_with('#').then(|| line.trim_start_matches('#').trim());
                let mut lines = text.lines();
                lines.find(|line| heading(line).is_some_and(|heading| heading.eq_ignore_ascii_case(split)))?;
                let words = lines.take_while(|line| heading(line).is_none()).flat_map(str::split_whitespace);
                words.filter(|word| word.starts_with("GUM_") && self.admits(word)).collect()
            }
        };
        ids.iter().all(|id| id.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_')).then_some(ids)
    }

    /// Whether the document with this id or file name may be installed.
    pub fn admits(self, document: &str) -> bool {
        match (self, document.split('_').collect::<Vec<_>>().as_slice()) {
            (Self::Gum, ["GUM" | "GENTLE", genre, ..]) => GUM_GENRES.contains(genre),
            _ => true,
        }
    }
}

const fn split(name: &'static str, sentences: usize, digest: u64) -> Split {
    Split { name, reference: Some(Census { sentences, digest }) }
}

const UNCOUNTED_TEST: Split = Split { name: "test", reference: None };

/// GUM's two layers have the same words, and so the same censuses.
const GUM_SPLITS: &[Split] = &[split("train", 3_707, 0x864e_83a1_cf01_23b8), split("dev", 438, 0x0b9e_3c7e_f94e_5490)];

const fn whole(name: &'static str, commit: &'static str) -> PinnedRepository {
    PinnedRepository { name, commit, is_huge: false }
}

const fn huge(name: &'static str, commit: &'static str) -> PinnedRepository {
    PinnedRepository { name, commit, is_huge: true }
}

const CRAFT: PinnedRepository = huge("lhunter-lab/CRAFT", "2abe82b8bb8089448b84937d5f61d8c218011322");
const GUM: PinnedRepository = huge("amir-zeldes/gum", "72ce5ac14978a324c2fd18d49484e65292cbe316");
const WIKIPEDIA: PinnedRepository =
    whole("ku-nlp/WikipediaAnnotatedCorpus", "7d87af5ebb4ddb5aca5b6b99f00d66cfa239c570");

pub static CATALOGUE: [PublishedTreebank; 5] = [
    PublishedTreebank {
        title: "GENIA Treebank 1.0, in McClosky's split",
        authors: "the GENIA Project",
        licence: "CC BY 3.0 for the annotations; the abstracts are from PubMed, of the U.S. National Library of Medicine",
        attribution: Some("Corpus annotations (c) GENIA Project"),
        repository: whole("openbiocorpora/genia-treebank", "bc5b7b247dd766c8cc8c0d69569a36c87d6daa10"),
        layers: &[AnnotationLayer {
            name: "genia",
            folder: "",
            files: SplitFiles::Listed {
                repository: whole("allenai/genia-dependency-trees", "a155b14b6e852f57cb1c8ef760d3f23a3ea60e6e"),
                list: IdList::Plain(|split| format!("mclosky/{split}.pmids")),
                path: |id| format!("original-data/{}.xml", id.trim_start_matches('0')),
            },
            splits: &[
                split("train", 14_326, 0xb9fe_4c43_e3bb_7b05),
                split("dev", 1_361, 0x30a4_4e33_f970_367b),
                split("test", 1_360, 0x09cd_cc99_0652_7bdc),
            ],
        }],
    },
    PublishedTreebank {
        title: "The CRAFT treebank",
        authors: "the CRAFT project, University of Colorado",
        licence: "CC BY 3.0 for the annotations; the articles keep their own licences",
        attribution: None,
        repository: CRAFT,
        layers: &[AnnotationLayer {
            name: "craft",
            folder: "",
            files: SplitFiles::Listed {
                repository: CRAFT,
                list: IdList::Plain(|split| format!("articles/ids/craft-ids-{split}.txt")),
                path: |id| format!("structural-annotation/treebank/penn/{id}.tree"),
            },
            splits: &[
                split("train", 18_951, 0x1acf_760e_a641_795b),
                split("dev", 2_780, 0xaed7_2fa1_4bbc_ea93),
                UNCOUNTED_TEST,
            ],
        }],
    },
    PublishedTreebank {
        title: "The Universal Dependencies English Web Treebank",
        authors: "the UD English-EWT contributors",
        licence: "CC BY-SA 4.0 for the annotations; the texts keep their owners' copyright",
        attribution: None,
        repository: huge("UniversalDependencies/UD_English-EWT", "15d613d8447b3478787d4c278730a1e48a945efb"),
        layers: &[AnnotationLayer {
            name: "ewt",
            folder: "",
            files: SplitFiles::One(|split| format!("en_ewt-ud-{split}.conllu")),
            splits: &[
                split("train", 12_544, 0xbc3f_d3e3_256b_1300),
                split("dev", 2_001, 0xeef6_ebf5_8d07_58e2),
                UNCOUNTED_TEST,
            ],
        }],
    },
    PublishedTreebank {
        title: "The Wikipedia Annotated Corpus",
        authors: "the Language Media Processing Lab, Kyoto University",
        licence: "CC BY-SA 4.0",
        attribution: None,
        repository: WIKIPEDIA,
        layers: &[AnnotationLayer {
            name: "wikipedia-ja",
            folder: "",
            files: SplitFiles::Listed {
                repository: WIKIPEDIA,
                list: IdList::Plain(|split| format!("id/{split}.id")),
                path: |id| format!("knp/{}/{id}.knp", id.get(..8).unwrap_or(id)),
            },
            splits: &[
                split("train", 14_684, 0x4fee_dd5d_9d3c_28e4),
                split("dev", 443, 0x4861_d075_1e12_761b),
                split("test", 775, 0x48c6_992c_bc53_b538),
            ],
        }],
    },
    PublishedTreebank {
        title: "GUM's academic, biography, court, interview, news and travel texts",
        authors: "Amir Zeldes and the GUM annotators, Georgetown University",
        licence: "CC BY 4.0 for the annotations; the texts are CC BY 4.0 (academic, court), CC BY 2.5 (Wikinews) \
            and CC BY-SA 3.0 (Wikipedia, Wikivoyage)",
        attribution: Some("The annotators are listed at https://gucorpling.org/gum/"),
        repository: GUM,
        layers: &[
            AnnotationLayer {
                name: "gum",
                folder: "dep",
                files: SplitFiles::Listed { repository: GUM, list: IdList::Gum, path: |id| format!("dep/{id}.conllu") },
                splits: GUM_SPLITS,
            },
            AnnotationLayer {
                name: "gum-const",
                folder: "const",
                files: SplitFiles::Listed { repository: GUM, list: IdList::Gum, path: |id| format!("const/{id}.ptb") },
                splits: GUM_SPLITS,
            },
        ],
    },
];
