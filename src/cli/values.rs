//! The enums of the library as values of options. Their names, aliases and help come from their declarations.

use clap::ValueEnum;
use clap::builder::PossibleValue;
use strum::{EnumMessage, VariantArray};

use crate::{corpus, dependency, eval, export, incremental, parse, suggest, train};

fn possible_value(value: impl EnumMessage + Into<&'static str> + Copy) -> PossibleValue {
    let name: &'static str = value.into();
    let aliases = value.get_serializations().iter().filter(|&&spelling| spelling != name);
    let possible = PossibleValue::new(name).aliases(aliases);
    match value.get_documentation() {
        Some(help) => possible.help(help),
        None => possible,
    }
}

macro_rules! option_values {
    ($($name:ty),* $(,)?) => {$(
        impl ValueEnum for $name {
            fn value_variants<'a>() -> &'a [Self] {
                Self::VARIANTS
            }

            fn to_possible_value(&self) -> Option<PossibleValue> {
                Some(possible_value(*self))
            }
        }
    )*};
}

option_values![
    corpus::Format,
    corpus::Keys,
    dependency::Oracle,
    eval::SearchedLists,
    export::CorpusFormat,
    export::ReportFormat,
    incremental::Theorem,
    parse::Decoder,
    suggest::Ranking,
    train::ScorerKind,
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_has_its_name_its_aliases_and_its_help() {
        let value = export::ReportFormat::Md.to_possible_value().unwrap();
        assert_eq!(value.get_name_and_aliases().collect::<Vec<_>>(), ["md", "markdown"]);
        assert_eq!(value.get_help().unwrap().to_string(), "Markdown");
        assert_eq!(suggest::Ranking::from_str("lc-nt", false), Ok(suggest::Ranking::LcNt));
    }
}
