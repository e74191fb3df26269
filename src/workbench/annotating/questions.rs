//! Annotating by answers to yes-or-no questions.

use std::sync::Arc;

use anyhow::{Context, Result};

use crate::annotate::{self, Question};
use crate::chart::Decision;
use crate::workbench::jobs::{Job, JobContext, JobRunner};
use crate::workbench::scoring::Basis;
use crate::workbench::sentences::AnsweredQuestion;
use crate::workbench::{Row, Workbench};

const MAX_QUESTIONS: usize = 8;

#[derive(Clone, PartialEq)]
struct FindQuestions {
    basis: Basis,
    index: usize,
    decisions: Vec<Decision>,
}

impl Job for FindQuestions {
    type Output = Vec<Question>;

    fn run(&self, context: &JobContext<Vec<Question>>) -> Result<Vec<Question>> {
        let Basis { treebank, grammar, scorer } = &self.basis;
        if grammar.uses_tags() {
            treebank.provide_tags([self.index], context.monitor)?;
        }
        annotate::questions(
            grammar,
            &*scorer.load()?,
            treebank.sentence(self.index),
            &self.decisions,
            MAX_QUESTIONS,
            context.monitor,
        )
    }
}

impl Workbench {
    /// The answers that the user has given about a sentence that is half annotated.
    pub fn answers(&self, row: Row) -> &[AnsweredQuestion] {
        self.sentences.judgement(row).map_or(&[], |judgement| &judgement.answers)
    }

    pub(in crate::workbench) fn decisions(&self, row: Row) -> Vec<Decision> {
        self.answers(row).iter().map(|answer| answer.decision).collect()
    }

    /// The most telling questions about the selected sentence.
    pub fn questions(&self) -> Option<Arc<Vec<Question>>> {
        let row = self.to_annotate().ok()?;
        let basis = self.basis().filter(|basis| basis.grammar.has_roles())?;
        self.results.ask(FindQuestions { basis, index: row.index, decisions: self.decisions(row) }).current()
    }

    /// Answers yes or no to the question with this rank among [`Self::questions`].
    pub fn answer(&mut self, question: usize, is_so: bool) -> Result<()> {
        let row = self.to_annotate()?;
        let questions = self.questions().unwrap_or_default();
        let question = questions.get(question).context("there is no question to answer")?;
        let mut judgement = self.sentences.judgement(row).cloned().unwrap_or_default();
        judgement.answers.push(AnsweredQuestion {
            decision: (question.discriminant, is_so),
            question: question.wording(row.sentence()),
        });
        // The answer changes which trees there are, so the best of them is shown.
        self.page_trees(isize::MIN);
        self.judge(judgement.correction, judgement.answers)
    }
}
