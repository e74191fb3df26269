//! What the user most likely wants to do next, by how the selected sentence fares.

use crate::eval::{Changes, Status};
use crate::workbench::{Filter, Workbench};

/// A command's name, and its words in the key bar.
pub type Step = (&'static str, &'static str);

/// The useful steps, the likeliest first.
pub fn next_steps(workbench: &Workbench) -> Vec<Step> {
    if workbench.draft().is_invalid() {
        return vec![("edit", "mend the grammar"), ("undo", "undo")];
    }
    let is_narrowed = *workbench.filter() != Filter::All || !workbench.search().text.is_empty();
    let Some(row) = workbench.selected() else {
        return if is_narrowed { vec![("back", "list all")] } else { vec![("type-sentence", "type a sentence")] };
    };
    let has_errors = workbench.evaluation().shown().is_some_and(|evaluation| {
        [Status::Underivable, Status::MisParsed].into_iter().any(|status| evaluation.figures.with_status(status) > 0)
    });
    match workbench.list().status(row) {
        Some(Status::Underivable) => vec![("suggest", "suggest a rule")],
        Some(Status::MisParsed) if row.is_typed => vec![("suggest", "suggest a preference")],
        Some(Status::MisParsed) => vec![("suggest", "suggest a preference"), ("edit-gold", "correct gold")],
        _ if row.is_typed => vec![("type-sentence", "type another")],
        Some(Status::Unannotated) if workbench.has_roles() => vec![("view-annotate", "annotate it")],
        Some(Status::Correct) if has_changes(workbench) && *workbench.filter() != Filter::Changed => {
            vec![("list-changes", "see what changed")]
        }
        Some(Status::Correct) if has_errors && *workbench.filter() == Filter::All => {
            vec![("next-filter", "list the failures")]
        }
        _ => vec![("next-sentence", "next sentence")],
    }
}

/// Whether the last edit has gained or broken any sentence.
fn has_changes(workbench: &Workbench) -> bool {
    let Some(evaluation) = workbench.evaluation().shown() else { return false };
    let Some(before) = &evaluation.before else { return false };
    let Changes { newly_derivable, newly_lost, newly_right, newly_wrong } = &before.changes;
    [newly_derivable, newly_lost, newly_right, newly_wrong].iter().any(|sentences| !sentences.is_empty())
}
