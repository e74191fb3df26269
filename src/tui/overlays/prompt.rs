//! A question on the bottom line.

use std::path::PathBuf;

use anyhow::Result;
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::layout::{Position, Rect};
use ratatui::text::Line;
use ratatui::widgets::{Clear, Widget};
use ratatui_textarea::{CursorMove, TextArea};

use crate::tui::app::{App, Overlay};
use crate::tui::canvas::{Canvas, split_bottom};
use crate::tui::text::{self, span};
use crate::tui::theme;
use crate::workbench::{Session, Workbench, WriteTarget};

type OnAnswer = Box<dyn Fn(&mut App, &str) -> Result<()>>;
type Preview = Box<dyn Fn(&mut Workbench, Option<&str>)>;

/// A question with a line to type the answer in. Its optional hooks are set by the builder methods.
pub struct Prompt {
    question: &'static str,
    advice: &'static str,
    input: TextArea<'static>,
    answer: OnAnswer,
    /// Gets the text after each change, and `None` on Esc.
    preview: Preview,
    /// What is done when the prompt closes, on Enter and on Esc.
    finish: Box<dyn Fn(&mut Workbench)>,
    /// What the user should know before they give this answer. It stands above the prompt.
    warn: fn(&Workbench, &str) -> Option<String>,
    complete: fn(&Workbench, &str) -> Option<String>,
    /// What ↑ and ↓ do.
    browse: fn(&mut Workbench, isize),
    /// What is written to the file that the answer names.
    target: Option<WriteTarget>,
    /// Whether the user has been told that the file exists.
    is_confirming: bool,
}

/// `~/x` as a shell would read it.
pub fn path_of(text: &str) -> PathBuf {
    match (text.strip_prefix("~/"), dirs::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => text.into(),
    }
}

impl Prompt {
    /// `answer` gets any text but the empty one. If it fails, the prompt stays.
    pub fn new(
        question: &'static str,
        advice: &'static str,
        answer: impl Fn(&mut App, &str) -> Result<()> + 'static,
    ) -> Self {
        Self {
            question,
            advice,
            input: TextArea::default(),
            answer: Box::new(answer),
            preview: Box::new(|_, _| {}),
            finish: Box::new(|_| {}),
            warn: |_, _| None,
            complete: |_, _| None,
            browse: |_, _| {},
            target: None,
            is_confirming: false,
        }
    }

    /// For text that acts while it is typed. `preview` gets `None` on Esc.
    pub fn live(
        question: &'static str,
        advice: &'static str,
        preview: impl Fn(&mut Workbench, Option<&str>) + 'static,
    ) -> Self {
        Self::new(question, advice, |_, _| Ok(())).previewing(preview)
    }

    pub fn previewing(self, preview: impl Fn(&mut Workbench, Option<&str>) + 'static) -> Self {
        Self { preview: Box::new(preview), ..self }
    }

    pub fn finishing(self, finish: impl Fn(&mut Workbench) + 'static) -> Self {
        Self { finish: Box::new(finish), ..self }
    }

    pub fn warning(self, warn: fn(&Workbench, &str) -> Option<String>) -> Self {
        Self { warn, ..self }
    }

    pub fn with_text(mut self, text: &str) -> Self {
        self.set(text);
        self
    }

    /// Starts with a text that typing replaces.
    pub fn proposing(self, text: &str) -> Self {
        let mut prompt = self.with_text(text);
        if !text.is_empty() {
            prompt.input.select_all();
        }
        prompt
    }

    /// What Tab makes of the text.
    pub fn completing(self, complete: fn(&Workbench, &str) -> Option<String>) -> Self {
        Self { complete, ..self }
    }

    pub fn browsing(self, browse: fn(&mut Workbench, isize)) -> Self {
        Self { browse, ..self }
    }

    /// Asks before a file is replaced.
    pub fn writing(self, target: WriteTarget) -> Self {
        Self { target: Some(target), ..self }
    }

    fn text(&self) -> &str {
        &self.input.lines()[0]
    }

    fn set(&mut self, text: &str) {
        self.input = TextArea::new(vec![text.to_owned()]);
        self.input.move_cursor(CursorMove::End);
    }

    /// Says whether the prompt stays.
    fn submit(&mut self, app: &mut App) -> Result<bool> {
        let text = self.text().trim().to_owned();
        if text.is_empty() {
            (self.preview)(&mut app.workbench, Some(""));
            return Ok(false);
        }
        if let Some(target) = self.target {
            let guard = app.workbench.guard();
            let path = path_of(&text);
            let path = if target == WriteTarget::Session { Session::path_of(&path.to_string_lossy()) } else { path };
            guard.check(target, &path)?;
            let replaces = crate::files::resolve(&path).is_file() && !guard.is_own_file(target, &path);
            if replaces && !self.is_confirming {
                self.is_confirming = true;
                return Ok(true);
            }
        }
        (self.answer)(app, &text)?;
        Ok(false)
    }
}

impl Overlay for Prompt {
    fn draw(&self, canvas: &mut Canvas, screen: Rect) {
        let [above, area] = split_bottom(screen, 1);
        if let Some(warning) = (self.warn)(canvas.workbench, self.text().trim())
            && canvas.workbench.messages().shown().is_none()
        {
            let lines = text::paragraph(" ! ", &warning, theme::DOUBT.patch(theme::BOLD), screen.width.into());
            let [_, place] = split_bottom(above, lines.len());
            Clear.render(place, canvas.buffer);
            canvas.put_all(place, lines);
        }
        let (question, advice) = match self.is_confirming {
            true => ("That file exists", "Enter replaces it; or change the name"),
            false => (self.question, self.advice),
        };
        let label = span(
            format!(" {question}: "),
            if self.is_confirming { theme::DOUBT } else { theme::ACCENT }.patch(theme::BOLD),
        );
        let room = usize::from(area.width).saturating_sub(label.width() + 1);
        let chars: Vec<char> = self.text().chars().collect();
        let cursor = self.input.cursor().1;
        let part = |range: std::ops::Range<usize>| chars[range].iter().collect::<String>();
        // A long text is scrolled sideways, so that the cursor stays in sight.
        let first =
            (0..cursor).rev().take_while(|&first| text::width(&part(first..cursor)) <= room).last().unwrap_or(cursor);
        canvas.cursor =
            Some(Position::new(area.x + (label.width() + text::width(&part(first..cursor))) as u16, area.y));
        let typed =
            span(part(first..chars.len()), if self.input.is_selecting() { theme::SELECTED } else { theme::PLAIN });
        let advice = span(format!("   {advice}"), theme::FAINT);
        let has_room_for_advice = label.width() + typed.width() + text::width(&advice.content) <= area.width.into();
        let mut spans = vec![label, typed];
        if has_room_for_advice {
            spans.push(advice);
        }
        canvas.put(area, Line::from(spans));
    }

    fn key(&mut self, app: &mut App, key: KeyEvent) -> bool {
        match (key.code, key.modifiers == KeyModifiers::CONTROL) {
            (KeyCode::Esc, _) | (KeyCode::Char('c'), true) => {
                (self.preview)(&mut app.workbench, None);
                (self.finish)(&mut app.workbench);
                return false;
            }
            (KeyCode::Enter, _) | (KeyCode::Char('j' | 'm'), true) => {
                let stays = match self.submit(app) {
                    Ok(stays) => stays,
                    Err(error) => {
                        app.workbench.messages().complain(&error);
                        true
                    }
                };
                if !stays {
                    (self.finish)(&mut app.workbench);
                }
                return stays;
            }
            (KeyCode::Up | KeyCode::Down, _) => (self.browse)(&mut app.workbench, super::lines_for(key.code)),
            (KeyCode::Tab, _) => {
                if let Some(completed) = (self.complete)(&app.workbench, self.text()) {
                    self.set(&completed);
                }
            }
            (KeyCode::Char('u'), true) => self.set(""),
            _ => drop(self.input.input(key)),
        }
        self.is_confirming = false;
        (self.preview)(&mut app.workbench, Some(self.text()));
        true
    }

    fn paste(&mut self, app: &mut App, line: &str) {
        self.input.insert_str(line);
        self.is_confirming = false;
        (self.preview)(&mut app.workbench, Some(self.text()));
    }

    fn is_prompt(&self) -> bool {
        true
    }
}
