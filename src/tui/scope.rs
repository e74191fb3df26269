//! Where a command applies.

use crate::workbench::View;

/// Where commands apply. Where two have one key, the earlier scope has it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Scope {
    /// In the pane that declares them, while it takes typed text.
    Typing,
    /// In the pane that declares them.
    Focus,
    /// In one view. The text is the heading in the help.
    View(View, &'static str),
    /// While the tour runs.
    Tour,
    Anywhere(Topic),
}

/// What a command that applies anywhere is about. The help has a heading for each topic.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Topic {
    Sentence,
    List,
    Chart,
    Grammar,
    Moving,
    Screen,
}

impl Topic {
    pub fn heading(self) -> &'static str {
        match self {
            Self::Sentence => "The selected sentence",
            Self::List => "The list and the corpus",
            Self::Chart => "Chart and trees",
            Self::Grammar => "Grammar and scorer",
            Self::Moving | Self::Screen => "Getting around",
        }
    }
}
