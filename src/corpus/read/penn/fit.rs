//! How much a text looks like trees.

use super::brackets::{self, Lexeme, SAMPLED_LEXEMES, Scanner};
use super::dialect::{is_phrase_label, split_label};

const MOST_LEXEMES_A_LINE: usize = 20_000;

/// The share of the labels and words at the start of a file that stand where a tree has them.
pub fn fit(head: &str) -> f32 {
    let lines = head.split(['\n', '\r']).map(str::trim_ascii);
    if !lines.clone().any(|line| line.starts_with('(')) {
        return 0.0;
    }
    let mut scanner = Scanner::new(false);
    let mut lexemes = Vec::new();
    let mut in_comment = false;
    for line in lines.filter(|line| !super::is_comment(line, &mut in_comment)) {
        lexemes.extend(scanner.lexemes(line).take(MOST_LEXEMES_A_LINE));
        if lexemes.len() > SAMPLED_LEXEMES {
            break;
        }
    }
    share_in_place(&lexemes)
}

/// The share of the atoms that stand where a tree has them.
fn share_in_place(lexemes: &[Lexeme]) -> f32 {
    let mut good = 0;
    let mut bad = 0;
    let mut has_started = false;
    let mut is_nested = false;
    let mut are_labels_capitals = true;
    // For each open node, whether its label allows words beside phrases.
    let mut open: Vec<bool> = Vec::new();
    for run in brackets::runs(lexemes) {
        let length = run.lexemes.len();
        match run.lexemes[0] {
            Lexeme::Open => {
                has_started = true;
                is_nested |= !open.is_empty();
                open.push(false);
            }
            Lexeme::Close => {
                open.pop();
            }
            Lexeme::Atom(label) if run.is_labelled => {
                let is_phrase = is_phrase_label(split_label(label).0);
                if let Some(allows_words) = open.last_mut() {
                    *allows_words = is_phrase;
                }
                are_labels_capitals &= !label.contains(char::is_lowercase) && !label.starts_with(char::is_numeric);
                let fits = match length {
                    _ if is_phrase => true,
                    1 => !run.is_closed() || !label.contains(char::is_lowercase) && !label.contains(char::is_numeric),
                    2 | 3 => run.is_closed(),
                    _ => false,
                };
                if fits {
                    good += length;
                } else {
                    bad += length;
                }
            }
            Lexeme::Atom(_) if open.last() == Some(&true) => good += length,
            // A treebank's file may start with a few lines about itself.
            Lexeme::Atom(_) if !has_started && run.after.starts_with(&[Lexeme::Open, Lexeme::Open]) => {
                bad += length / 8
            }
            Lexeme::Atom(_) => bad += length,
        }
    }
    if !is_nested && !are_labels_capitals {
        return 0.0;
    }
    match good + bad {
        0 => f32::from(is_nested),
        all => good as f32 / all as f32,
    }
}
