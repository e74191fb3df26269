//! A list to pick from, narrowed by typing.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use fuzzy_matcher::FuzzyMatcher;
use fuzzy_matcher::skim::SkimMatcherV2;
use ratatui::layout::{Position, Rect};
use ratatui::text::Line;

use crate::tui::app::{App, Overlay};
use crate::tui::canvas::{Canvas, ClickTarget, line_of, split_top};
use crate::tui::text::{self, span};
use crate::tui::theme;

const MOST_LINES: usize = 26;

type OnChoice = Box<dyn Fn(&mut App)>;

/// One line of a [`Picker`], with what picking it does.
pub struct Choice {
    label: String,
    /// A key or a count, at the right.
    aside: String,
    /// The name of its command, if it is one. Typing that in full selects it.
    name: &'static str,
    action: OnChoice,
}

impl Choice {
    pub fn new(label: impl Into<String>, aside: impl ToString, action: impl Fn(&mut App) + 'static) -> Self {
        Self { label: label.into(), aside: aside.to_string(), name: "", action: Box::new(action) }
    }

    pub fn named(self, name: &'static str) -> Self {
        Self { name, ..self }
    }
}

/// A window of choices, which a typed query narrows down.
pub struct Picker {
    title: &'static str,
    query: String,
    cursor: usize,
    choices: Vec<Choice>,
}

impl Picker {
    pub fn new(title: &'static str, choices: impl IntoIterator<Item = Choice>) -> Self {
        Self { title, query: String::new(), cursor: 0, choices: choices.into_iter().collect() }
    }

    /// The choices that match every word of the query, the best match first.
    fn matching(&self) -> Vec<&Choice> {
        let matcher = SkimMatcherV2::default().ignore_case();
        let score = |choice: &Choice| {
            if !choice.name.is_empty() && choice.name == self.query.trim() {
                return Some(i64::MAX);
            }
            let of_word = |word| matcher.fuzzy_match(&choice.label, word).max(matcher.fuzzy_match(choice.name, word));
            self.query.split_whitespace().map(of_word).sum::<Option<i64>>()
        };
        let mut scored: Vec<(i64, &Choice)> =
            self.choices.iter().filter_map(|choice| Some((score(choice)?, choice))).collect();
        scored.sort_by_key(|(score, _)| -score);
        scored.into_iter().map(|(_, choice)| choice).collect()
    }
}

impl Overlay for Picker {
    fn draw(&self, canvas: &mut Canvas, screen: Rect) {
        let choices = self.matching();
        // The window keeps its size while the user types.
        let height = 1 + self.choices.len().min(MOST_LINES);
        let [query, list] = split_top(canvas.window(screen, self.title, 66, height), 1);
        canvas.put(
            query,
            Line::from(vec![
                span(" > ", theme::ACCENT),
                span(&self.query, theme::BOLD),
                span(if self.query.is_empty() { " type to narrow down" } else { "" }, theme::FAINT),
            ]),
        );
        canvas.cursor =
            Some(Position::new(query.x.saturating_add(3 + text::width(&self.query).min(200) as u16), query.y));
        let first = canvas.scroll.down.scroll_to(list.height.into(), choices.len(), Some(self.cursor));
        for (y, (index, choice)) in choices.iter().enumerate().skip(first).take(list.height.into()).enumerate() {
            let is_selected = index == self.cursor;
            let room = usize::from(list.width).saturating_sub(text::width(&choice.aside) + 4);
            let label = format!("{} {} ", if is_selected { "▶" } else { " " }, text::pad(&choice.label, room));
            let styles = if is_selected { [theme::SELECTED; 2] } else { [theme::PLAIN, theme::ACCENT] };
            canvas.put(
                line_of(list, y),
                Line::from(vec![span(label, styles[0]), span(format!("{} ", choice.aside), styles[1])]),
            );
            canvas.add_target(line_of(list, y), ClickTarget::Line(index));
        }
        if choices.is_empty() {
            canvas.remark(list, "Nothing matches.");
        }
        canvas.scroll_bar(list, first, choices.len());
    }

    fn key(&mut self, app: &mut App, key: KeyEvent) -> bool {
        match key.code {
            KeyCode::Enter => return self.click(app, Some(ClickTarget::Line(self.cursor))),
            KeyCode::Char(letter) if key.modifiers != KeyModifiers::CONTROL => self.query.push(letter),
            KeyCode::Backspace => drop(self.query.pop()),
            _ => {}
        }
        self.cursor = match super::lines_for(key.code) {
            0 => 0,
            by => self.cursor.saturating_add_signed(by).min(self.matching().len().saturating_sub(1)),
        };
        key.code != KeyCode::Esc && key.modifiers != KeyModifiers::CONTROL
    }

    fn click(&mut self, app: &mut App, target: Option<ClickTarget>) -> bool {
        if let Some(ClickTarget::Line(line)) = target
            && let Some(choice) = self.matching().get(line)
        {
            (choice.action)(app);
        }
        false
    }

    fn paste(&mut self, _: &mut App, line: &str) {
        self.query.push_str(line);
        self.cursor = 0;
    }
}
