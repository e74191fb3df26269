//! The treebanks that can be fetched, each pinned to a commit.

/// A GitHub repository and a commit.
pub type Source = (&'static str, &'static str);

#[derive(Clone, Copy)]
pub enum Files {
    /// The path of a split's one file.
    One(fn(&str) -> String),
    /// A split is a list of ids, and each id a file.
    Listed { source: Source, list: fn(&str) -> String, path: fn(&str) -> String },
}

pub struct Split {
    pub name: &'static str,
    /// Its number of sentences and the digest of their words, where those are known.
    pub reference: Option<(usize, u64)>,
}

pub struct Published {
    pub name: &'static str,
    pub title: &'static str,
    pub authors: &'static str,
    pub licence: &'static str,
    pub source: Source,
    pub files: Files,
    pub splits: [Split; 3],
}

impl Published {
    pub fn credit(&self) -> String {
        let Self { title, authors, licence, source: (repository, commit), .. } = self;
        format!("{title}, by {authors}.\nLicence: {licence}.\nSource: github.com/{repository}, commit {commit}.")
    }
}

const fn splits([train, dev, test]: [Option<(usize, u64)>; 3]) -> [Split; 3] {
    [
        Split { name: "train", reference: train },
        Split { name: "dev", reference: dev },
        Split { name: "test", reference: test },
    ]
}

const CRAFT: Source = ("UCDenver-ccp/CRAFT", "2abe82b8bb8089448b84937d5f61d8c218011322");
const WIKIPEDIA: Source = ("ku-nlp/WikipediaAnnotatedCorpus", "7d87af5ebb4ddb5aca5b6b99f00d66cfa239c570");

pub static CATALOGUE: [Published; 4] = [
    Published {
        name: "genia",
        title: "GENIA Treebank 1.0, in McClosky's split",
        authors: "the GENIA Project",
        licence: "CC BY 3.0 for the annotations; the abstracts are from PubMed, of the U.S. National Library of Medicine",
        source: ("openbiocorpora/genia-treebank", "bc5b7b247dd766c8cc8c0d69569a36c87d6daa10"),
        files: Files::Listed {
            source: ("allenai/genia-dependency-trees", "a155b14b6e852f57cb1c8ef760d3f23a3ea60e6e"),
            list: |split| format!("mclosky/{split}.pmids"),
            path: |id| format!("original-data/{}.xml", id.trim_start_matches('0')),
        },
        splits: splits([
            Some((14_326, 0xb9fe_4c43_e3bb_7b05)),
            Some((1_361, 0x30a4_4e33_f970_367b)),
            Some((1_360, 0x09cd_cc99_0652_7bdc)),
        ]),
    },
    Published {
        name: "craft",
        title: "The CRAFT treebank",
        authors: "the CRAFT project, University of Colorado",
        licence: "CC BY 3.0",
        source: CRAFT,
        files: Files::Listed {
            source: CRAFT,
            list: |split| format!("articles/ids/craft-ids-{split}.txt"),
            path: |id| format!("structural-annotation/treebank/penn/{id}.tree"),
        },
        splits: splits([Some((18_951, 0x1acf_760e_a641_795b)), Some((2_780, 0xaed7_2fa1_4bbc_ea93)), None]),
    },
    Published {
        name: "ewt",
        title: "The Universal Dependencies English Web Treebank",
        authors: "the UD English-EWT contributors",
        licence: "CC BY-SA 4.0",
        source: ("UniversalDependencies/UD_English-EWT", "15d613d8447b3478787d4c278730a1e48a945efb"),
        files: Files::One(|split| format!("en_ewt-ud-{split}.conllu")),
        splits: splits([Some((12_544, 0xbc3f_d3e3_256b_1300)), Some((2_001, 0xeef6_ebf5_8d07_58e2)), None]),
    },
    Published {
        name: "wikipedia-ja",
        title: "The Wikipedia Annotated Corpus",
        authors: "the Language Media Processing Lab, Kyoto University",
        licence: "CC BY-SA 4.0",
        source: WIKIPEDIA,
        files: Files::Listed {
            source: WIKIPEDIA,
            list: |split| format!("id/{split}.id"),
            path: |id| format!("knp/{}/{id}.knp", id.get(..8).unwrap_or(id)),
        },
        splits: splits([
            Some((14_684, 0x4fee_dd5d_9d3c_28e4)),
            Some((443, 0x4861_d075_1e12_761b)),
            Some((775, 0x48c6_992c_bc53_b538)),
        ]),
    },
];
