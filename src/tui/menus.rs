//! The two lists of commands: the menu of those that concern the selected thing, and the palette of all.

use super::app::{App, Command};
use super::overlays::{Choice, Picker};
use super::scope::{Scope, Topic};
use crate::workbench::Filter;

fn key_of<'a>(app: &'a App, command: &Command) -> &'a str {
    app.keymap.keys(command.name).first().map_or("", String::as_str)
}

fn choice(app: &App, command: &'static Command) -> Choice {
    Choice::new(command.title, key_of(app, command), move |app| command.perform(app)).named(command.name)
}

/// Whether a command is worth a line. One that only moves is not, since the list would close after each step.
fn is_listed(app: &App, scope: Scope, command: &Command) -> bool {
    let only_moves = scope == Scope::Anywhere(Topic::Moving) || matches!(command.name, "left" | "right");
    !only_moves && command.is_useful(&app.workbench)
}

/// Lists the commands of the focused pane and of its view, and those of the pane's topics.
pub fn menu(app: &mut App) {
    let placement = app.focused().placement;
    let concerns_pane = |scope: Scope| match scope {
        Scope::Focus | Scope::View(..) => true,
        Scope::Anywhere(topic) => placement.topics.contains(&topic),
        Scope::Typing | Scope::Tour => false,
    };
    let mut choices = Vec::new();
    for (scope, command) in app.commands() {
        if concerns_pane(scope) && is_listed(app, scope, command) {
            choices.push(choice(app, command));
        }
    }
    choices.push(Choice::new("All commands…", app.keymap.way_to("palette"), palette));
    app.open(Picker::new(placement.name, choices));
}

/// Lists the commands that apply here, and then those of the other views, which go there first.
pub fn palette(app: &mut App) {
    let mut choices = Vec::new();
    for (scope, command) in app.commands() {
        if command.name != "palette" && is_listed(app, scope, command) {
            choices.push(choice(app, command));
        }
    }
    for (_, group) in &app.groups {
        let Scope::View(view, heading) = group.scope else { continue };
        if view == app.workbench.view() || !app.workbench.suits(view) {
            continue;
        }
        for command in group.commands.iter().filter(|command| is_listed(app, group.scope, command)) {
            let go_and_perform = move |app: &mut App| {
                app.open_view(view);
                command.perform(app);
            };
            choices.push(Choice::new(format!("{heading}: {}", command.title), "", go_and_perform).named(command.name));
        }
    }
    for filter in Filter::CYCLE {
        let label = format!("Filter: {}", filter.name());
        choices.push(Choice::new(label, "", move |app| app.workbench.set_filter(filter.clone())));
    }
    app.open(Picker::new("Commands", choices));
}
