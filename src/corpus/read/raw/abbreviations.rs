//! Which full stops belong to their word, and which of those may also end the sentence.

use crate::text;

/// A word that keeps its full stop, by whether a sentence can end with it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Abbreviation {
    /// Something follows it, always: `Dr.`, `e.g.`, `No. 5`.
    Leading,
    /// A name may follow it: `U.S.`, `Inc.`, an initial.
    InName,
    /// A capital after it starts a sentence: `etc.`, `oz.`
    Trailing,
}

const TITLES: &str = "mr mrs ms messrs mme mlle dr drs prof profs mt gov govs capt lt sgt cpl pvt cmdr cdr supt insp \
    vs cf e.g i.e approx viz esp incl";
/// These are titles only with a capital.
const CAPITAL_TITLES: &str = "gen gens sen sens rep reps rev hon pres col maj adm brig det fr ft amb atty sec";
const BEFORE_NUMBERS: &str = "no nos fig figs eq eqs eqn vol vols p pp ref refs art sec sect ch chap para pt op tab \
    ex ca c mar jun jul tel ext rm apt ver";
const IN_NAMES: &str = "inc ltd co corp bros jr sr st ave blvd rd dept univ assn al v jan feb apr aug sep sept oct nov \
    dec tue tues thu thurs fri calif fla conn mich minn tenn ariz colo okla wis ala ky ga md va vt nev neb ont govt natl intl";
const TRAILING: &str =
    "etc sp spp oz lb lbs tbsp tbs tsp ft yd yds qt hr hrs yr yrs sq fl wt pkg doz misc resp ibid eds";
/// Words that start many sentences and few names.
const OPENERS: &str = "the a an this that these those it its we our they their he his she her i my you your there here \
    both each all some many most few no none nobody nothing neither either every everyone everybody everything \
    someone somebody something anyone one such other others another but and or so yet then now however thus \
    therefore also still meanwhile later today yes not please in on at for by with from to of as after before \
    during if when while although though because since what which who why how where is are was were do does did \
    can let";

fn is_listed(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed.eq_ignore_ascii_case(word))
}

pub fn is_initial(stem: &str) -> bool {
    stem.chars().count() == 1 && stem.starts_with(char::is_uppercase)
}

pub fn opens_sentences(word: &str) -> bool {
    let stem = word.split(|c: char| !c.is_alphabetic() && c != '.').next().unwrap_or_default();
    stem.starts_with(char::is_uppercase) && is_listed(OPENERS, stem)
}

/// What `stem` is, given the text after its full stop, and whether a number comes before it.
pub fn of(stem: &str, next: &str, follows_number: bool) -> Option<Abbreviation> {
    if stem.len() > 12 || !stem.starts_with(char::is_alphabetic) {
        return None;
    }
    let is_capital = stem.starts_with(char::is_uppercase);
    let is_label = next.starts_with(|c: char| c.is_ascii_digit())
        || is_capital && next.chars().take(3).any(|c| c.is_ascii_digit());
    let is_dotted = stem.contains('.')
        && stem.split('.').all(|part| (1..=2).contains(&part.len()) && part.chars().all(char::is_alphabetic));
    // An unknown one shows by a sentence that goes on after it.
    let goes_on = || {
        let has_vowel = text::lower(stem).contains(['a', 'e', 'i', 'o', 'u', 'y']) || !stem.is_ascii();
        let is_word =
            next.starts_with(char::is_lowercase) && !next.contains(|c: char| c.is_uppercase() || c.is_numeric());
        let is_short = stem.len() <= 5 && stem.chars().all(char::is_alphabetic);
        is_short
            && (next.starts_with([',', ';'])
                || is_word && (!has_vowel || is_capital || follows_number && stem.len() <= 3))
    };
    if follows_number && is_listed("ms ft", stem) && !is_capital {
        (stem == "ft" || goes_on()).then_some(Abbreviation::Trailing)
    } else if is_listed(TITLES, stem)
        || is_capital && is_listed(CAPITAL_TITLES, stem)
        || is_label && is_listed(BEFORE_NUMBERS, stem)
    {
        Some(Abbreviation::Leading)
    } else if is_dotted
        || is_initial(stem)
        || is_listed(IN_NAMES, stem) && (is_capital || is_listed("al v co inc ltd", stem))
    {
        Some(Abbreviation::InName)
    } else {
        (is_listed(TRAILING, stem) || goes_on()).then_some(Abbreviation::Trailing)
    }
}
