//! Suggested rules, each with what it would gain and break.

use ratatui::layout::Rect;
use ratatui::text::Line;

use super::text::{self, change, line, span};
use super::{Canvas, split_bottom, split_top};
use crate::eval::Ambiguity;
use crate::tui::layout::Pane;
use crate::tui::theme;
use crate::workbench::Row;

pub fn draw(canvas: &mut Canvas, area: Rect) {
    let workbench = &canvas.app.workbench;
    let suggesting = &workbench.suggesting;
    let scope = suggesting.only.map_or_else(
        || "whole corpus".to_owned(),
        |index| format!("that mend {}", workbench.sentence(Row::Corpus(index)).id),
    );
    let ranking = if suggesting.ranking == Default::default() {
        String::new()
    } else {
        format!(" · {}", suggesting.ranking.name())
    };
    let caveat = suggesting
        .found
        .as_ref()
        .and_then(|found| found.caveat())
        .map(|caveat| format!(" {caveat} "))
        .unwrap_or_default();
    let inside = canvas.pane(Pane::Suggestions, area, &format!("{scope}{ranking}"), line(caveat, theme::DOUBT));
    let found = match &suggesting.found {
        Some(found) if !found.ranked.is_empty() => found,
        Some(found) if found.failed == 0 => {
            return canvas.remark(inside, "No sentence is underivable, so no rule is missing.");
        }
        Some(_) if suggesting.only.is_some() => {
            return canvas.remark(
                inside,
                "No single rule mends this sentence; it may fail in two places. a suggests for the whole corpus.",
            );
        }
        Some(_) => return canvas.remark(inside, "No single rule mends a failed sentence."),
        None => {
            return canvas.remark(
                inside,
                if suggesting.is_wanted {
                    "Searching…"
                } else {
                    "s suggests rules for the selected sentence, or for the corpus."
                },
            );
        }
    };
    let (room, has_f1) = (
        usize::from(inside.width),
        workbench.evaluation.figures.is_some_and(|figures| figures.exact_f1.is_some())
            || workbench.grammar.as_ref().is_some_and(|grammar| grammar.has_roles()),
    );
    let titles = if has_f1 { " gains     F1 breaks parses" } else { " gains parses" };
    let longest = found.ranked.iter().map(|suggestion| text::width(&suggestion.rule.to_string())).max().unwrap_or(0);
    let rule_room = room.saturating_sub(titles.len() + 1).min(longest + 1);

    let example = workbench.suggested_tree().zip(suggesting.selected()).map(|((index, derivation), suggestion)| {
        let sentence = workbench.sentence(Row::Corpus(index));
        let used = derivation
            .nodes
            .iter()
            .position(|node| {
                node.production.is_some_and(|production| *suggestion.grammar.rule_of(production) == suggestion.rule)
            })
            .unwrap_or(0);
        let (grammar, node) = (&suggestion.grammar, &derivation.nodes[used]);
        let lists = derivation.coordinations(grammar, sentence);
        let around =
            lists.iter().filter(|list| list.extent().contains(node.span)).min_by_key(|list| list.extent().len());
        let children: Vec<_> = node.children.iter().map(|&child| derivation.nodes[child].span).collect();
        let words = around.map_or_else(
            || sentence.with_brackets(node.span, &children),
            |list| sentence.with_brackets(list.extent(), &list.conjuncts),
        );
        Line::from(vec![
            span(" as in ", theme::FAINT),
            span(text::fit_ends(&words, room.saturating_sub(7)), theme::PLAIN),
        ])
    });
    let [head, rest] = split_top(inside, 1);
    let [list, below] = split_bottom(rest, usize::from(rest.height > 3));
    canvas.put(head, line(format!(" {}{titles}", text::pad("rule", rule_room)), theme::FAINT));
    canvas.list(Pane::Suggestions, list, (found.ranked.len(), Some(suggesting.cursor)), |index| {
        let suggestion = &found.ranked[index];
        let mut parts = vec![
            span(text::pad(&suggestion.rule.to_string(), rule_room), theme::PLAIN),
            span(format!("{:>6}", format!("+{}", suggestion.gained.len())), theme::GOOD),
        ];
        let Some(effect) = suggesting.effects.get(index) else {
            return Line::from_iter(parts.into_iter().chain([span("      …", theme::FAINT)]));
        };
        if has_f1 {
            let f1 = change(effect.f1_change.unwrap_or(0.0), 2);
            let broken = span(
                format!("{:>7}", effect.broken.len()),
                if effect.broken.is_empty() { theme::FAINT } else { theme::BAD },
            );
            parts.extend([span(format!("{:>7}", f1.content), f1.style), broken]);
        }
        parts.push(span(
            format!("{:>7}", Ambiguity::factor(effect.ambiguity)),
            if effect.ambiguity < 2.0 { theme::FAINT } else { theme::DOUBT },
        ));
        Line::from(parts)
    });
    canvas.put_all(below, example);
}
