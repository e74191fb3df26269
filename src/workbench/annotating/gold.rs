//! Making and correcting the gold of the selected sentence.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use anyhow::{Context, Result, anyhow, ensure};

use crate::annotate::{CATEGORIES, likely_category};
use crate::chart::Monitor;
use crate::corpus::{Coordination, bracket};
use crate::eval::{Correction, share_a_key};
use crate::workbench::sentences::{AnsweredQuestion, Judgement, SentenceChange, Wording};
use crate::workbench::{Row, Workbench};

impl Workbench {
    /// The selected sentence, if it can be annotated.
    pub fn to_annotate(&self) -> Result<Row<'_>> {
        let row = self.selected().context("no sentence is selected")?;
        ensure!(
            !row.is_typed,
            "a typed sentence counts in no figure, and takes its gold in brackets; put it in the corpus's file to annotate it"
        );
        Ok(row)
    }

    /// Replaces the selected sentence's judgement, as one step that can be undone.
    pub(super) fn judge(&mut self, correction: Option<Correction>, answers: Vec<AnsweredQuestion>) -> Result<()> {
        let row = self.to_annotate()?;
        let judgement = Judgement::new(row.sentence(), correction, answers);
        let judgement = if judgement.is_empty() { None } else { Some(judgement) };
        if judgement.as_ref() != self.sentences.judgement(row) {
            self.change_sentences(vec![SentenceChange::Judgement(
                self.identify(row),
                Wording::of(row.sentence()),
                judgement,
            )]);
        }
        Ok(())
    }

    /// Gives the sentence exactly these lists. One without a label keeps that of the gold at its key, and what the
    /// file already says is no correction.
    pub fn set_gold(&mut self, mut lists: Vec<Coordination>) -> Result<()> {
        let row = self.to_annotate()?;
        let original = row.sentence().coordinations.as_deref();
        for list in lists.iter_mut().filter(|list| list.label.is_none()) {
            let earlier = row.treebank.annotation(row.index).into_iter().chain(original).flatten();
            let label = earlier.filter(|earlier| share_a_key(earlier, list)).find_map(|earlier| earlier.label.clone());
            list.label = label;
        }
        Coordination::sort(&mut lists);
        let refusal = |cause| anyhow!("that cannot be, since {cause}");
        Coordination::check_all(&lists, row.sentence().len()).map_err(refusal)?;
        // Gold that came badly nested can be mended only by way of other gold that still is, so that is not refused.
        if bracket::check_nesting(row.treebank.annotation(row.index).unwrap_or_default()).is_ok() {
            bracket::check_nesting(&lists).map_err(refusal)?;
        }
        let correction = (original != Some(&lists)).then_some(Correction::Gold(lists));
        self.judge(correction, Vec::new())
    }

    /// Takes the lists of a tree as the gold. The screen shows only the lists that count, so the user has said nothing
    /// of the others: those of the old gold stay, and those of the tree do not replace them.
    pub fn accept(&mut self, tree: &[Coordination]) -> Result<()> {
        let row = self.to_annotate()?;
        let sentence = row.sentence();
        let keys = self.keys();
        let Some(old) = row.treebank.annotation(row.index).or(sentence.coordinations.as_deref()) else {
            return self.set_gold(tree.to_vec());
        };
        let mut lists = keys.filter(sentence, tree);
        let counted = lists.len();
        for uncounted in old.iter().filter(|list| !keys.keeps(sentence, list)) {
            ensure!(
                lists[..counted].iter().all(|list| list.conflict(uncounted).is_none()),
                "the tree crosses {}, which is gold though it does not count; ⟨edit-gold⟩ edits the gold directly",
                sentence.with_brackets(uncounted.extent(), &uncounted.conjuncts)
            );
            lists.push(uncounted.clone());
        }
        self.set_gold(lists)
    }

    /// The categories to offer for a list of the selected sentence: the likeliest, those of the corpus from the
    /// commonest on, and the usual others.
    pub fn categories_for(&self, list: &Coordination) -> Result<Vec<String>> {
        let row = self.to_annotate()?;
        row.treebank.provide_tags([row.index], &Monitor::default())?;
        let mut counts: BTreeMap<&str, usize> = CATEGORIES.into_iter().map(|category| (category, 0)).collect();
        for gold in (0..row.treebank.len()).flat_map(|index| row.treebank.annotation(index).unwrap_or_default()) {
            if let Some(label) = &gold.label {
                *counts.entry(label).or_default() += 1;
            }
        }
        let likely = likely_category(row.sentence(), list);
        counts.entry(likely).or_default();
        let mut categories: Vec<&str> = counts.keys().copied().collect();
        categories.sort_by_key(|&category| (category != likely, Reverse(counts[category])));
        Ok(categories.into_iter().map(str::to_owned).collect())
    }

    pub fn set_aside(&mut self) -> Result<()> {
        self.judge(Some(Correction::SetAside), Vec::new())
    }

    /// Gives the selected sentence the gold that its file has, and forgets the answers about it.
    pub fn revert_gold(&mut self) -> Result<()> {
        self.judge(None, Vec::new())
    }
}
