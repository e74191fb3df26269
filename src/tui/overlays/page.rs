//! Pages of text.

use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Rect;
use ratatui::text::Line;

use crate::tui::app::{App, Overlay};
use crate::tui::canvas::Canvas;
use crate::tui::{text, theme};

/// Scrolls the page if the key is one for that, and says whether it was. Any other key closes a page.
pub(super) fn scroll_by_key(app: &App, key: KeyEvent) -> bool {
    let by = match key.code {
        KeyCode::Char('j') => 1,
        KeyCode::Char('k') => -1,
        KeyCode::Char(' ') => 10,
        code => super::lines_for(code),
    };
    app.overlay_scroll.down.nudge(by);
    by != 0
}

/// A window of paragraphs, each after a bullet.
pub struct TextPage {
    pub title: &'static str,
    pub paragraphs: Vec<String>,
}

impl Overlay for TextPage {
    fn draw(&self, canvas: &mut Canvas, screen: Rect) {
        let room = usize::from(screen.width).saturating_sub(4).min(120);
        let paragraphs = self.paragraphs.iter().take(2000);
        let lines: Vec<Line> = paragraphs.flat_map(|words| text::paragraph(" • ", words, theme::PLAIN, room)).collect();
        let inside = canvas.window(screen, self.title, room, lines.len());
        canvas.page(inside, lines);
    }

    fn key(&mut self, app: &mut App, key: KeyEvent) -> bool {
        scroll_by_key(app, key)
    }
}
