//! Whether what arrived is what was published.
//!
//! The readers of Penn trees and CoNLL-U infer coordinations and judge which leaves are words, and get better at it.
//! The published numbers must outlast that, so the words of those two formats are counted here.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;

use crate::corpus::catalogue::Census;
use crate::corpus::source::Source;
use crate::corpus::{Corpus, Format, ReadOptions, detect};
use crate::files::Lines;

impl Census {
    fn of_conllu(mut lines: Lines) -> Result<Self> {
        let mut census = Self::default();
        let mut words = Vec::new();
        while let Some((_, line)) = lines.next_line()? {
            let mut fields = line.split('\t');
            if let (Some(Ok(id)), Some(form)) = (fields.next().map(str::parse::<usize>), fields.next()) {
                if id == 1 {
                    census.count(&words);
                    words.clear();
                }
                words.push(form.to_owned());
            }
        }
        census.count(&words);
        Ok(census)
    }

    fn of_penn(mut lines: Lines) -> Result<Self> {
        let mut census = Self::default();
        let mut words = Vec::new();
        let mut depth = 0_usize;
        // The text since the last bracket, if that opened a node.
        let mut node: Option<String> = None;
        while let Some((_, line)) = lines.next_line()? {
            for c in line.chars().chain([' ']) {
                match c {
                    '(' => {
                        node = Some(String::new());
                        depth += 1;
                    }
                    ')' => {
                        words.extend(node.take().as_deref().and_then(word_of_leaf));
                        depth = depth.saturating_sub(1);
                        if depth == 0 {
                            census.count(&words);
                            words.clear();
                        }
                    }
                    c => {
                        if let Some(node) = &mut node {
                            node.push(c);
                        }
                    }
                }
            }
        }
        Ok(census)
    }
}

/// The word of `TAG word`, spelt as in other formats. A trace has none.
fn word_of_leaf(leaf: &str) -> Option<String> {
    const ESCAPES: [(&str, &str); 8] = [
        ("-LRB-", "("),
        ("-RRB-", ")"),
        ("-LSB-", "["),
        ("-RSB-", "]"),
        ("-LCB-", "{"),
        ("-RCB-", "}"),
        ("\\/", "/"),
        ("\\*", "*"),
    ];
    let (tag, word) = leaf.trim_ascii().split_once([' ', '\t'])?;
    if tag == "-NONE-" {
        return None;
    }
    let mut word = word.trim_ascii().to_owned();
    if word.contains(['-', '\\']) {
        for (escape, plain) in ESCAPES {
            word = word.replace(escape, plain);
        }
    }
    Some(word)
}

/// What a split holds, or one file of it.
#[derive(Default)]
pub struct SplitContents {
    pub census: Census,
    /// How many sentences the reader takes.
    pub readable: usize,
    /// How many sentences the reader skips.
    pub skipped: usize,
}

impl SplitContents {
    fn of_file(source: &Source) -> Result<Self> {
        let name = source.name();
        let refusal = format!("{} is not a treebank", Path::new(&name).file_name().unwrap_or_default().display());
        let corpus = Corpus::load(std::slice::from_ref(&name), ReadOptions::default()).context(refusal.clone())?;
        let lines = Lines::open(source.open()?, None)?;
        let census = match detect::guess(lines.lookahead(), "").map(|guess| guess.format) {
            Ok(Format::Conllu) => Census::of_conllu(lines)?,
            Ok(Format::Penn) => Census::of_penn(lines)?,
            _ => {
                let is_annotated = corpus.sentences.iter().any(|sentence| sentence.coordinations.is_some());
                ensure!(is_annotated, refusal);
                let mut census = Census::default();
                for sentence in &corpus.sentences {
                    census.count(&sentence.tokens);
                }
                census
            }
        };
        Ok(Self { census, readable: corpus.sentences.len(), skipped: corpus.skipped.len() })
    }

    pub fn of_split(folder: &Path) -> Result<Self> {
        let sources =
            Source::resolve(folder.to_str().context("the data folder's name is not UTF-8")?, &mut Vec::new())?;
        let mut all = Self::default();
        for file in sources.par_iter().map(Self::of_file).collect::<Vec<_>>() {
            let file = file?;
            all.census.add(file.census);
            all.readable += file.readable;
            all.skipped += file.skipped;
        }
        Ok(all)
    }

    /// Fails unless the number of sentences and the digest of their words are the published ones.
    pub fn verify(&self, Census { sentences, digest }: Census) -> Result<()> {
        let Census { sentences: count, digest: found } = self.census;
        ensure!(count == sentences, "it has {count} sentences instead of {sentences} (--no-verify accepts that)");
        ensure!(
            found == digest,
            "its words have the digest {found:016x} instead of {digest:016x} (--no-verify accepts that)"
        );
        Ok(())
    }
}
