//! Which of the common options each subcommand's help lists. It accepts the others all the same.

use clap::{Arg, Command};

/// The long names of some common options that matter together.
type OptionGroup = &'static [&'static str];

const CORPUS: OptionGroup = &["input-format", "column", "encoding", "strict", "threads"];
const GRAMMAR: OptionGroup = &["grammar", "encoding"];
const CHART: OptionGroup = &["grammar", "encoding", "chart-mb", "threads"];
/// Tags are predicted by the scorer's model.
const TAGGER: OptionGroup = &["scorer", "device", "cache-mb"];
const SCORER: OptionGroup = &["scorer", "device", "cache-mb", "pair-budget"];
const KEYS: OptionGroup = &["keys"];
const JSON: OptionGroup = &["json"];
const ALL: &[OptionGroup] = &[CORPUS, CHART, SCORER, KEYS, JSON];

/// The common options that can change what a subcommand does.
pub const AFFECTED_BY: &[(&str, &[OptionGroup])] = &[
    ("convert", &[CORPUS, TAGGER, KEYS]),
    ("coverage", &[CORPUS, CHART, TAGGER, KEYS, JSON]),
    ("parse", ALL),
    ("split", ALL),
    ("eval", ALL),
    ("export", &[CORPUS, CHART, SCORER, KEYS]),
    ("explain", ALL),
    ("chart", ALL),
    ("diff", ALL),
    ("agree", &[CORPUS, KEYS, JSON]),
    ("suggest", ALL),
    ("find", ALL),
    ("count", &[CORPUS, CHART, TAGGER, JSON]),
    ("test", &[CHART, TAGGER, JSON]),
    ("generate", ALL),
    ("grammar check", &[GRAMMAR, &["strict"], JSON]),
    ("grammar show", &[GRAMMAR]),
    ("grammar import", &[GRAMMAR]),
    ("grammar induce", &[CORPUS]),
    ("grammar usage", &[CORPUS, CHART, TAGGER, KEYS, JSON]),
    ("train", &[CORPUS, CHART, TAGGER, KEYS, JSON]),
    ("device", &[CORPUS, CHART, &["scorer", "device"], JSON]),
    ("incremental", &[CORPUS, CHART, TAGGER, JSON]),
    ("depend train", &[CORPUS, JSON]),
    ("depend parse", &[CORPUS, JSON]),
    ("depend eval", &[CORPUS, JSON]),
    ("depend compare", &[CORPUS, JSON]),
    ("experiment", &[CORPUS, CHART, KEYS, JSON]),
    ("fetch", &[&["threads"], JSON]),
    ("completions", &[]),
    ("man", &[]),
];

/// The help of every argument called `corpora` that has no help of its own.
const CORPORA_HELP: &str = "Files, folders, - for standard input, a sample (sample, sample-ja, sample-phrases, sample-raw) or a fetched \
    treebank such as genia:dev";

/// The common options that a subcommand's help lists. A path is the words of a subcommand, such as `grammar check`.
pub fn listed(path: &str) -> impl Iterator<Item = &'static str> {
    let row = AFFECTED_BY.iter().find(|(name, _)| *name == path);
    row.into_iter().flat_map(|(_, groups)| groups.iter().copied().flatten().copied())
}

/// Fits the help of the subcommand at `path`, and of those inside it.
fn tailor(command: Command, path: &str, common: &[Arg]) -> Command {
    // A subcommand's own copy of a global option takes the place of the one handed down.
    let own =
        common.iter().map(|option| option.clone().hide(!listed(path).any(|name| option.get_long() == Some(name))));
    command
        .mut_args(|argument| {
            let lacks_help = argument.get_id() == "corpora" && argument.get_help().is_none();
            if lacks_help { argument.help(CORPORA_HELP) } else { argument }
        })
        .args(own)
        .mut_subcommands(|inner| {
            let path = format!("{path} {}", inner.get_name());
            tailor(inner, &path, common)
        })
}

/// Hides from each subcommand's help the common options that do not affect it.
pub fn tailored(cli: Command) -> Command {
    let common: Vec<Arg> = cli.get_arguments().filter(|option| option.is_global_set()).cloned().collect();
    cli.mut_subcommands(|command| {
        let path = command.get_name().to_owned();
        tailor(command, &path, &common)
    })
}

/// Every subcommand with its path, each before those inside it.
pub fn subcommands(cli: &Command) -> Vec<(String, &Command)> {
    let mut all = Vec::new();
    for command in cli.get_subcommands() {
        let name = command.get_name();
        all.push((name.to_owned(), command));
        for (path, inner) in subcommands(command) {
            all.push((format!("{name} {path}"), inner));
        }
    }
    all
}

/// The manual page, in roff. Each subcommand is a section of it, which only names its common options.
pub fn manual(cli: &Command) -> std::io::Result<Vec<u8>> {
    let mut page = Vec::new();
    clap_mangen::Man::new(cli.clone()).render(&mut page)?;
    for (path, command) in subcommands(cli) {
        let common = command.get_arguments().filter(|option| option.is_global_set() && !option.is_hide_set());
        let common: Vec<String> = common.filter_map(Arg::get_long).map(|name| format!("--{name}")).collect();
        let help = command
            .clone()
            .mut_args(|option| if option.is_global_set() { option.hide(true) } else { option })
            .bin_name(format!("conjunct {path}"))
            .disable_help_flag(true)
            .term_width(72)
            .render_long_help()
            .to_string();
        let roff = |line: &str| format!("\\&{}\n", line.replace('\\', "\\e").replace('-', "\\-"));
        let lines: String = help.lines().map(roff).collect();
        page.extend(format!(".SH \"{}\"\n.nf\n{lines}.fi\n", path.to_uppercase()).bytes());
        if !common.is_empty() {
            page.extend(format!(".PP\n{}", roff(&format!("Common options: {}", common.join(", ")))).bytes());
        }
    }
    Ok(page)
}
