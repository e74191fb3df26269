//! What each action does.

use std::time::Instant;

use anyhow::{Context, Result};
use clap::ValueEnum;

use super::App;
use super::app::Request;
use super::keymap::{Action, KEYMAP, Scope};
use super::layout::{self, Pane};
use super::overlay::{Ask, Choice, Overlay, Picker};
use crate::corpus::Span;
use crate::suggest::Ranking;
use crate::workbench::{Filter, View};

fn moved(from: usize, by: isize, count: usize) -> usize {
    from.saturating_add_signed(by).min(count.saturating_sub(1))
}

fn cycled<T: PartialEq + Clone>(all: &[T], current: &T, by: isize) -> T {
    let next = all
        .iter()
        .position(|one| one == current)
        .map_or(0, |at| (at as isize + by).rem_euclid(all.len() as isize) as usize);
    all[next].clone()
}

impl App {
    pub(super) fn perform(&mut self, action: Action) {
        self.editor.commit(&mut self.workbench);
        self.was_warned &= action == Action::Quit;
        if action != Action::Play {
            self.playing = None;
        }
        self.act(action).unwrap_or_else(|error| self.workbench.complain(error));
    }

    fn act(&mut self, action: Action) -> Result<()> {
        let workbench = &mut self.workbench;
        match action {
            Action::Move(by) => self.move_in(self.focused(), by),
            Action::Page(by) => self.move_in(self.focused(), by * self.page()),
            Action::Sentence(by) => workbench.move_selection(by),
            Action::Step(by) => self.step(by),
            Action::StepToNode(by) => {
                let (first, last) = workbench.steps();
                let mut levels = std::iter::successors(Some(workbench.step()), |level| {
                    level.checked_add_signed(by).filter(|next| (first..=last).contains(next))
                })
                .skip(1);
                levels
                    .find_map(|level| workbench.nodes(level).first().map(|node| node.span))
                    .into_iter()
                    .for_each(|span| workbench.set_cell(span));
            }
            Action::Play => {
                let (first, last) = workbench.steps();
                self.playing = self.playing.is_none().then(Instant::now);
                if self.playing.is_some() && (workbench.step() == last || workbench.is_at_start_cell()) {
                    workbench.set_step(first);
                }
            }
            Action::Tree(by) => {
                workbench.page_trees(by);
                self.reveal(Pane::Trees);
            }
            Action::Derivation => {
                self.shows_derivation ^= true;
                self.reveal(Pane::Trees);
            }
            Action::Focus(pane) => self.focus(pane),
            Action::CycleFocus(by) => {
                let mut order = layout::order(workbench.view);
                // The sentence needs the focus only to be scrolled.
                order.retain(|pane| {
                    *pane != Pane::Sentence
                        || self.is_zoomed
                        || self.hits.iter().any(|(_, hit)| *hit == super::draw::Hit::Line(Pane::Sentence, 0))
                });
                let next = cycled(&order, &self.focused(), by);
                self.focus(next);
                self.workbench.suggesting.is_wanted |= next == Pane::Suggestions;
            }
            Action::Zoom => self.is_zoomed ^= true,
            Action::Show(view) => {
                workbench.set_view(view);
                self.is_zoomed = false;
                self.focus(match view {
                    View::History => Pane::History,
                    View::Rules => Pane::Rules,
                    _ => Pane::Sentences,
                });
            }
            Action::Back if self.is_zoomed => self.is_zoomed = false,
            Action::Back if self.recent.last() != Some(&Pane::Sentences) => {
                // These two are opened for a moment, and give their room back.
                self.recent.pop_if(|pane| matches!(pane, Pane::Suggestions | Pane::Pair));
                self.focus(Pane::Sentences);
            }
            Action::Back if !workbench.list.query.is_empty() => workbench.list.query.clear(),
            Action::Back => workbench.set_filter(Filter::All),
            Action::CycleFilter(by) => workbench.set_filter(cycled(&Filter::CYCLE, &workbench.list.filter, by)),
            Action::Filter(filter) => workbench.set_filter(filter),
            Action::PickFilter => {
                let causes = workbench.evaluation.causes.iter().map(|(cause, _)| Filter::Cause(*cause));
                let choice = |filter: Filter| Choice {
                    label: format!("{}{}", if matches!(filter, Filter::Cause(_)) { "✗ " } else { "" }, filter.name()),
                    aside: if filter == Filter::Disagreeing {
                        String::new()
                    } else {
                        workbench.filtered(&filter).len().to_string()
                    },
                    action: Action::Filter(filter),
                };
                self.overlay = Picker::overlay(
                    "Causes and filters",
                    causes.chain(Filter::CYCLE).chain([Filter::Disagreeing]).map(choice).collect(),
                );
            }
            Action::Sort => workbench.set_sort(workbench.list.sort.next()),
            Action::Why => {
                workbench.set_view(View::Chart);
                workbench.telling_cell().into_iter().for_each(|span| workbench.set_cell(span));
                self.is_zoomed = false;
                self.focus(Pane::Chart);
                self.focus(Pane::Why);
                self.focus(Pane::Sentences);
            }
            Action::Edit => {
                self.focus(Pane::Grammar);
                self.is_editing = true;
            }
            Action::StopEditing => self.focus(Pane::Sentences),
            Action::Outside => self.request = Some(Request::Editor),
            Action::Undo => workbench.undo(),
            Action::Redo => workbench.redo(),
            Action::Save
                if workbench.draft.file.path.is_none()
                    && (workbench.draft.is_modified() || workbench.session_file().is_none()) =>
            {
                self.ask(Ask::SaveGrammar)
            }
            Action::Save => {
                if workbench.draft.file.path.is_some() {
                    workbench.save_grammar(None)?;
                }
                if workbench.session_file().is_some() {
                    return self.act(Action::SaveSession);
                }
            }
            Action::SaveSession if workbench.session_file().is_none() => self.ask(Ask::SaveSession),
            Action::SaveSession => workbench.save_session(None).map(|done| workbench.say(done))?,
            Action::Suggest => {
                workbench.suggest();
                self.focus(Pane::Suggestions);
            }
            Action::SuggestForAll => (workbench.suggesting.only, workbench.suggesting.is_wanted) = (None, true),
            Action::Take => workbench.take_suggestion()?,
            Action::PickRanking => {
                let about = |ranking: &Ranking| {
                    ranking
                        .to_possible_value()
                        .and_then(|value| value.get_help().map(ToString::to_string))
                        .unwrap_or_default()
                };
                let choice = |ranking: &Ranking| Choice {
                    label: about(ranking),
                    aside: ranking.name().into(),
                    action: Action::Ranking(*ranking),
                };
                self.overlay = Picker::overlay("Ranking", Ranking::value_variants().iter().map(choice).collect());
            }
            Action::Ranking(ranking) => workbench.suggesting.ranking = ranking,
            Action::ListGained | Action::ListBroken => {
                let suggesting = &workbench.suggesting;
                let suggestion = suggesting.selected().context("no suggestion is selected")?;
                workbench.set_filter(match action {
                    Action::ListGained => Filter::Chosen("would gain".into(), suggestion.gained.clone()),
                    _ => Filter::Chosen(
                        "would break".into(),
                        suggesting
                            .effects
                            .get(suggesting.cursor)
                            .context("this rule's effect is not measured yet")?
                            .broken
                            .clone(),
                    ),
                });
            }
            Action::ListSelected => {
                let (pane, history) = (self.focused(), &self.workbench.history);
                let chosen = match pane {
                    Pane::Rules => history
                        .usage
                        .as_ref()
                        .and_then(|(_, usage)| Some(("need the rule", &usage.get(self.cursor(pane))?.needed_by[..]))),
                    _ => history
                        .comparison
                        .as_ref()
                        .and_then(|comparison| comparison.groups().get(self.cursor(pane)).copied()),
                };
                let (name, sentences) = chosen.context("there is no result to list yet")?;
                self.workbench.set_filter(Filter::Chosen(name.into(), sentences.to_vec()));
            }
            Action::EditRule => {
                let grammar =
                    self.workbench.grammar.as_ref().filter(|grammar| self.cursor(Pane::Rules) < grammar.rules().len());
                let before = grammar
                    .and_then(|grammar| {
                        self.workbench.draft.text().get(..grammar.rule_offset(self.cursor(Pane::Rules)))
                    })
                    .unwrap_or_default();
                self.editor
                    .go_to(before.matches('\n').count(), before.rsplit('\n').next().unwrap_or("").chars().count());
                return self.act(Action::Edit);
            }
            Action::Restore => workbench.restore_revision(),
            Action::Mark => workbench.history.toggle_mark(),
            Action::Theorem => {
                workbench.words.theorem = cycled(&crate::incremental::Theorem::ALL, &workbench.words.theorem, 1)
            }
            Action::Force => workbench.force_transition()?,
            Action::PickScorer => {
                let aside = |name: &str| if name == workbench.scorers.current.name { "in use" } else { "" }.to_owned();
                let named = workbench.scorers.names().into_iter().map(|name| Choice {
                    aside: aside(&name),
                    label: name.clone(),
                    action: Action::Scorer(name),
                });
                let file = Choice {
                    label: "a model file…".into(),
                    aside: String::new(),
                    action: Action::Ask(Ask::ScorerFile),
                };
                self.overlay = Picker::overlay("Scorer", named.chain([file]).collect());
            }
            Action::Scorer(name) => workbench.switch_scorer(&name),
            Action::Keys => workbench.toggle_keys(),
            Action::Ask(ask) => self.ask(ask),
            Action::RemoveOwn => workbench.remove_own()?,
            Action::Tour(by) => {
                workbench.move_tour(by);
                self.is_zoomed = false;
                self.focus(Pane::Sentences);
            }
            Action::Skipped => {
                let corpus = &workbench.treebank.as_ref().context("the corpus is still being read")?.corpus;
                let mut lines = workbench.offers.clone();
                lines.extend(
                    workbench.scorers.language_warning.iter().chain(&workbench.evaluation.tag_warning).cloned(),
                );
                lines.extend(workbench.waiting_notes().iter().map(|note| {
                    let tags: String = note.tags.iter().map(|tag| format!(" #{tag}")).collect();
                    format!("note \"{}\"{tags} waits for {}: {}", note.note, note.id, note.sentence)
                }));
                lines.extend(corpus.skipped.iter().map(|skipped| format!("skipped {skipped}")));
                lines.extend(corpus.notices.iter().cloned());
                lines.extend(
                    lines.is_empty().then(|| "Every sentence was read, and there is nothing to remark.".into()),
                );
                self.show_page(Overlay::Text("Notices", lines));
            }
            Action::Help => self.show_page(Overlay::Help),
            Action::Palette => {
                let anywhere =
                    KEYMAP.iter().filter(|group| group.scope == Scope::Anywhere).flat_map(|group| group.commands);
                let specific =
                    self.commands().take_while(|command| !anywhere.clone().any(|other| std::ptr::eq(*command, other)));
                let commands = specific
                    .chain(anywhere.clone())
                    .filter(|command| !matches!(command.action, Action::Move(_) | Action::Page(_) | Action::Palette));
                let choices = commands.map(|command| Choice {
                    label: command.title.into(),
                    aside: command.keys.first().copied().unwrap_or("").into(),
                    action: command.action.clone(),
                });
                let filters = Filter::CYCLE.map(|filter| Choice {
                    label: format!("Filter: {}", filter.name()),
                    aside: String::new(),
                    action: Action::Filter(filter),
                });
                self.overlay = Picker::overlay("Commands", choices.chain(filters).collect());
            }
            Action::Suspend => self.request = Some(Request::Suspend),
            Action::Quit => self.request = Some(Request::Quit),
        }
        Ok(())
    }

    fn show_page(&mut self, overlay: Overlay) {
        self.scrolls.nudge(None, isize::MIN);
        self.overlay = Some(overlay);
    }

    /// In the chart the cursor keeps its row. Elsewhere it goes to the new level's best node.
    pub(super) fn step(&mut self, by: isize) {
        self.workbench.set_step(self.workbench.step().saturating_add_signed(by));
        if self.workbench.view == View::Chart && (self.focused() != Pane::Chart || self.playing.is_some()) {
            let nodes = self.workbench.nodes(self.workbench.step());
            nodes
                .iter()
                .find(|node| node.is_best)
                .or(nodes.first())
                .into_iter()
                .for_each(|node| self.workbench.set_cell(node.span));
        }
    }

    /// The selected line of a pane that has one, and how many it has.
    fn lines_of(&self, pane: Pane) -> Option<(Option<usize>, usize)> {
        let workbench = &self.workbench;
        Some(match pane {
            Pane::Sentences => (workbench.list.position(), workbench.list.rows.len()),
            Pane::Chart => (Some(workbench.cell().start()), workbench.steps().1 + 1 - workbench.step()),
            Pane::Nodes => (self.nodes().1, self.nodes().0.len()),
            Pane::Suggestions => (
                Some(workbench.suggesting.cursor),
                workbench.suggesting.found.as_ref().map_or(0, |found| found.ranked.len()),
            ),
            Pane::Pair => (Some(self.pairs().1), self.pairs().0.len()),
            Pane::History => (Some(workbench.history.selected()), workbench.history.revisions.len()),
            Pane::Changes => (Some(self.cursor(pane)), 6),
            Pane::Rules => {
                (Some(self.cursor(pane)), workbench.grammar.as_ref().map_or(0, |grammar| grammar.rules().len()))
            }
            Pane::Words | Pane::Transitions => (Some(workbench.step()), workbench.steps().1 + 1),
            Pane::Grammar | Pane::Trees | Pane::Sentence | Pane::Why | Pane::Terms | Pane::Arcs => return None,
        })
    }

    pub(super) fn move_in(&mut self, pane: Pane, by: isize) {
        match self.lines_of(pane) {
            Some((_, 0)) => {}
            Some((selected, count)) => self.select_in(pane, selected.map_or(0, |from| moved(from, by, count))),
            None if pane == Pane::Grammar => self.editor.move_lines(by),
            None => self.scrolls.nudge(Some(pane), by),
        }
    }

    pub(super) fn select_in(&mut self, pane: Pane, index: usize) {
        match pane {
            Pane::Sentences => {
                self.workbench.list.rows.get(index).copied().into_iter().for_each(|row| self.workbench.select(row))
            }
            Pane::Chart => self.workbench.set_cell(Span::new(index, index + self.workbench.step())),
            Pane::Nodes => {
                self.node = self.nodes().0.get(index).map(|node| (node.span, index));
                self.node.into_iter().for_each(|(span, _)| self.workbench.set_cell(span));
            }
            Pane::Suggestions => self.workbench.suggesting.cursor = index,
            Pane::History => self.workbench.history.cursor = Some(index),
            Pane::Words | Pane::Transitions => self.workbench.set_step(index),
            _ => drop(self.cursors.insert(pane, index)),
        }
    }
}
