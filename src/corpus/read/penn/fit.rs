//! How much a text looks like trees.

use super::brackets::{Item, Scanner};
use super::dialect::{is_phrase_label, split_label};

/// The share of the labels and words at the start of a file that stand where a tree has them.
pub fn fit(head: &str) -> f32 {
    let lines = head.split(['\n', '\r']).map(str::trim_ascii);
    if !lines.clone().any(|line| line.starts_with('(')) {
        return 0.0;
    }
    let (mut scanner, mut items, mut in_comment) = (Scanner::new(false), Vec::new(), false);
    for line in lines.filter(|line| !super::is_comment(line, &mut in_comment)) {
        items.extend(scanner.items(line).take(20_000));
        if items.len() > 4000 {
            break;
        }
    }
    let (mut good, mut bad, mut is_nested, mut is_capitals) = (0, 0, false, true);
    // For each open node, whether its label allows words beside phrases.
    let mut open: Vec<bool> = Vec::new();
    let (mut at, mut has_started) = (0, false);
    for run in items.chunk_by(|a, b| matches!((a, b), (Item::Atom(_), Item::Atom(_)))) {
        let is_labelled = at > 0 && items[at - 1] == Item::Open;
        at += run.len();
        let is_leaf = items.get(at) == Some(&Item::Close);
        match run[0] {
            Item::Open => {
                (is_nested, has_started) = (is_nested || !open.is_empty(), true);
                open.push(false);
            }
            Item::Close => drop(open.pop()),
            Item::Atom(label) if is_labelled => {
                let is_phrase = is_phrase_label(split_label(label).0);
                open.last_mut().into_iter().for_each(|allows| *allows = is_phrase);
                is_capitals &= !label.contains(char::is_lowercase) && !label.starts_with(char::is_numeric);
                let fits = match run.len() {
                    _ if is_phrase => true,
                    1 => !is_leaf || !label.contains(char::is_lowercase) && !label.contains(char::is_numeric),
                    2 | 3 => is_leaf,
                    _ => false,
                };
                *if fits { &mut good } else { &mut bad } += run.len();
            }
            Item::Atom(_) if open.last() == Some(&true) => good += run.len(),
            // A treebank's file may start with a few lines about itself.
            Item::Atom(_) if !has_started && items[at..].starts_with(&[Item::Open, Item::Open]) => bad += run.len() / 8,
            Item::Atom(_) => bad += run.len(),
        }
    }
    match good + bad {
        _ if !is_nested && !is_capitals => 0.0,
        0 => f32::from(is_nested),
        all => good as f32 / all as f32,
    }
}
