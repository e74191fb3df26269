//! What can lie over the panes: a question, a list to pick from, or a page of text.

use std::path::{Path, PathBuf};

use anyhow::Result;
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use fuzzy_matcher::FuzzyMatcher;
use fuzzy_matcher::skim::SkimMatcherV2;
use ratatui_textarea::{CursorMove, TextArea};

use super::App;
use super::keymap::Action;
use crate::export::Annotation;
use crate::workbench::{self, Row, Session, Target, View};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Ask {
    Search,
    Note,
    Tags,
    Sentence,
    Export,
    SaveGrammar,
    SaveSession,
    OpenGrammar,
    CompareWith,
    ScorerFile,
}

const EXTENSIONS: [&str; 4] = ["html", "md", "csv", "jsonl"];

pub struct Prompt {
    pub ask: Ask,
    pub input: TextArea<'static>,
    /// What Esc goes back to.
    original: String,
    /// The sentence that a note is about.
    row: Option<Row>,
    /// Whether the user has been told that the file exists.
    pub is_confirming: bool,
}

impl Prompt {
    pub fn text(&self) -> &str {
        &self.input.lines()[0]
    }

    fn set(&mut self, text: &str) {
        self.input = TextArea::new(vec![text.to_owned()]);
        self.input.move_cursor(CursorMove::End);
    }

    /// What is asked, and how to answer.
    pub fn wording(&self) -> (&'static str, &'static str) {
        match self.ask {
            _ if self.is_confirming => ("That file exists", "Enter replaces it; or change the name"),
            Ask::Search => ("Search", "words, an id or a #tag"),
            Ask::Note => ("Note", "Enter keeps it, Esc undoes it"),
            Ask::Tags => ("Error tags", "separated by commas; Tab completes"),
            Ask::Sentence => ("Your sentence", "plain, or with gold brackets: {[tea] or [milk]}"),
            Ask::Export => ("Export the listed sentences to", "Tab: html, md, csv, jsonl"),
            Ask::SaveGrammar => ("Save the grammar as", ""),
            Ask::SaveSession => ("Save the session as", ""),
            Ask::OpenGrammar => ("Open the grammar", "a file, or basic, gapped, english, hara, japanese"),
            Ask::CompareWith => ("Compare with the grammar", "a file, or basic, gapped, english, hara, japanese"),
            Ask::ScorerFile => ("Scorer file", "written by conjunct train"),
        }
    }
}

pub struct Choice {
    pub label: String,
    /// A key or a count, at the right.
    pub aside: String,
    pub action: Action,
}

pub struct Picker {
    pub title: &'static str,
    pub query: String,
    pub cursor: usize,
    choices: Vec<Choice>,
}

impl Picker {
    pub fn overlay(title: &'static str, choices: Vec<Choice>) -> Option<Overlay> {
        Some(Overlay::Picker(Self { title, query: String::new(), cursor: 0, choices }))
    }

    pub fn matching(&self) -> Vec<&Choice> {
        let matcher = SkimMatcherV2::default().ignore_case();
        let score = |choice: &Choice| {
            self.query.split_whitespace().map(|word| matcher.fuzzy_match(&choice.label, word)).sum::<Option<i64>>()
        };
        let mut scored: Vec<(i64, &Choice)> =
            self.choices.iter().filter_map(|choice| Some((score(choice)?, choice))).collect();
        scored.sort_by_key(|(score, _)| -score);
        scored.into_iter().map(|(_, choice)| choice).collect()
    }
}

pub enum Overlay {
    Prompt(Box<Prompt>),
    Picker(Picker),
    Help,
    Text(&'static str, Vec<String>),
}

/// `~/x` as a shell would read it.
fn path_of(text: &str) -> PathBuf {
    text.strip_prefix("~/").zip(dirs::home_dir()).map_or_else(|| text.into(), |(rest, home)| home.join(rest))
}

impl App {
    pub(super) fn ask(&mut self, ask: Ask) {
        let workbench = &mut self.workbench;
        let row = workbench.list.selected;
        if row.is_none() && matches!(ask, Ask::Note | Ask::Tags) {
            return workbench.say("No sentence is selected");
        }
        let annotation = row.and_then(|row| workbench.notes.of(row)).cloned().unwrap_or_default();
        let slug = |name: &str| {
            name.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty()).collect::<Vec<_>>().join("-")
        };
        let original = match ask {
            Ask::Search => workbench.list.query.clone(),
            Ask::Note => annotation.note,
            Ask::Tags => annotation.tags.join(", "),
            Ask::Export => format!("{}-{}.html", slug(&workbench.corpus_name()), slug(workbench.list.filter.name())),
            Ask::SaveGrammar if workbench.draft.file.path.is_some() => workbench.draft.file.name.clone(),
            Ask::SaveGrammar => format!("my-{}.ron", workbench::short_name(&workbench.draft.file.name)),
            Ask::SaveSession => {
                Session::path_of(&slug(&workbench.corpus_name())).with_extension("ron").display().to_string()
            }
            _ => String::new(),
        };
        let mut prompt =
            Prompt { ask, input: TextArea::default(), original: original.clone(), row, is_confirming: false };
        prompt.set(&original);
        if !matches!(ask, Ask::Note | Ask::Tags) && !original.is_empty() {
            // Typing replaces a proposed name.
            prompt.input.select_all();
        }
        self.overlay = Some(Overlay::Prompt(Box::new(prompt)));
    }

    /// Applies what acts while it is typed. A note does, so that a crash cannot lose it.
    fn preview(&mut self, prompt: &Prompt, text: &str) {
        let workbench = &mut self.workbench;
        let mut annotation: Annotation =
            prompt.row.and_then(|row| workbench.notes.of(row)).cloned().unwrap_or_default();
        match prompt.ask {
            Ask::Search => return text.clone_into(&mut workbench.list.query),
            Ask::Sentence if workbench.view == View::Words => return workbench.follow_typing(Some(text)),
            Ask::Note => text.trim().clone_into(&mut annotation.note),
            Ask::Tags => {
                annotation.tags.clear();
                for tag in text.split([',', '#']).map(str::trim).filter(|tag| !tag.is_empty()) {
                    annotation.tags.extend((!annotation.tags.iter().any(|known| known == tag)).then(|| tag.to_owned()));
                }
            }
            _ => return,
        }
        prompt.row.into_iter().for_each(|row| workbench.annotate(row, annotation.clone()));
    }

    fn complete(&self, prompt: &mut Prompt) {
        let text = prompt.text().to_owned();
        if prompt.ask == Ask::Export {
            let next = EXTENSIONS
                .iter()
                .position(|extension| text.ends_with(&format!(".{extension}")))
                .map_or(0, |at| (at + 1) % EXTENSIONS.len());
            prompt.set(&Path::new(&text).with_extension(EXTENSIONS[next]).to_string_lossy());
        } else if prompt.ask == Ask::Tags {
            let start = text.rsplit(',').next().unwrap_or("").trim_start();
            if let Some(tag) =
                self.workbench.notes.tags().into_iter().find(|tag| tag.starts_with(start) && *tag != start)
            {
                prompt.set(&format!("{}{tag}", &text[..text.len() - start.len()]));
            }
        }
    }

    /// False if the prompt is to stay open.
    fn submit(&mut self, prompt: &mut Prompt) -> Result<bool> {
        let (workbench, text) = (&mut self.workbench, prompt.text().trim().to_owned());
        let path = if prompt.ask == Ask::SaveSession {
            Session::path_of(&path_of(&text).to_string_lossy())
        } else {
            path_of(&text)
        };
        let target = match prompt.ask {
            Ask::Export => Some(Target::Export),
            Ask::SaveGrammar => Some(Target::Grammar),
            Ask::SaveSession => Some(Target::Session),
            _ => None,
        };
        if let Some(target) = target.filter(|_| !text.is_empty()) {
            workbench.check_target(target, &path)?;
            let replaces = crate::files::resolve(&path).is_file() && !workbench.is_own_file(target, &path);
            if replaces && !std::mem::replace(&mut prompt.is_confirming, true) {
                return Ok(false);
            }
        }
        match prompt.ask {
            _ if text.is_empty() => {}
            Ask::Search | Ask::Note | Ask::Tags => {}
            Ask::Sentence => workbench.add_own(&text)?,
            Ask::Export => workbench.export(path)?,
            Ask::SaveGrammar => workbench.save_grammar(Some(&path))?,
            Ask::SaveSession => workbench.save_session(Some(path)).map(|done| workbench.say(done))?,
            Ask::OpenGrammar => workbench.open_grammar(&path.to_string_lossy())?,
            Ask::CompareWith => {
                workbench.compare_with(&path.to_string_lossy())?;
                self.focus(super::layout::Pane::Changes);
            }
            Ask::ScorerFile => workbench.switch_scorer(&path.to_string_lossy()),
        }
        Ok(true)
    }

    fn prompt_key(&mut self, prompt: &mut Prompt, key: KeyEvent) -> bool {
        let is_control = key.modifiers == KeyModifiers::CONTROL;
        let is_done = match key.code {
            KeyCode::Esc | KeyCode::Char('c') if is_control || key.code == KeyCode::Esc => {
                self.preview(prompt, &prompt.original.clone());
                true
            }
            KeyCode::Enter | KeyCode::Char('j' | 'm') if is_control || key.code == KeyCode::Enter => {
                self.submit(prompt).unwrap_or_else(|error| {
                    self.workbench.complain(error);
                    false
                })
            }
            KeyCode::Up | KeyCode::Down if prompt.ask == Ask::Search => {
                self.workbench.move_selection(if key.code == KeyCode::Up { -1 } else { 1 });
                false
            }
            code => {
                match code {
                    KeyCode::Tab => self.complete(prompt),
                    KeyCode::Char('u') if is_control => prompt.set(""),
                    _ => drop(prompt.input.input(key)),
                }
                prompt.is_confirming = false;
                self.preview(prompt, prompt.text());
                false
            }
        };
        if is_done && self.workbench.words.typed.is_some() {
            self.workbench.follow_typing(None);
        }
        is_done
    }

    pub(super) fn overlay_paste(&mut self, text: &str) {
        let line = text.split(['\r', '\n']).filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ");
        self.overlay = match self.overlay.take() {
            Some(Overlay::Prompt(mut prompt)) => {
                prompt.input.insert_str(line);
                self.preview(&prompt, prompt.text());
                Some(Overlay::Prompt(prompt))
            }
            Some(Overlay::Picker(picker)) => {
                Some(Overlay::Picker(Picker { query: picker.query + &line, cursor: 0, ..picker }))
            }
            other => other,
        };
    }

    pub(super) fn overlay_key(&mut self, mut overlay: Overlay, key: KeyEvent) {
        let by = match key.code {
            KeyCode::Up | KeyCode::BackTab => -1,
            KeyCode::Down | KeyCode::Tab => 1,
            KeyCode::PageUp => -10,
            KeyCode::PageDown => 10,
            _ => 0,
        };
        let is_done = match (&mut overlay, key.code) {
            (Overlay::Prompt(prompt), _) => self.prompt_key(prompt, key),
            (Overlay::Picker(picker), KeyCode::Enter) => {
                return picker
                    .matching()
                    .get(picker.cursor)
                    .into_iter()
                    .for_each(|choice| self.perform(choice.action.clone()));
            }
            (Overlay::Picker(picker), code) => {
                match code {
                    KeyCode::Char(letter) if key.modifiers != KeyModifiers::CONTROL => picker.query.push(letter),
                    KeyCode::Backspace => drop(picker.query.pop()),
                    _ => {}
                }
                picker.cursor = if by == 0 {
                    0
                } else {
                    picker.cursor.saturating_add_signed(by).min(picker.matching().len().saturating_sub(1))
                };
                code == KeyCode::Esc || key.modifiers == KeyModifiers::CONTROL
            }
            (_, code) => {
                let by = by + isize::from(code == KeyCode::Char('j')) - isize::from(code == KeyCode::Char('k'))
                    + 10 * isize::from(code == KeyCode::Char(' '));
                self.scrolls.nudge(None, by);
                by == 0
            }
        };
        self.overlay = (!is_done).then_some(overlay);
    }
}
