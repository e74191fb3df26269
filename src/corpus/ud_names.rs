//! The names of the treebanks of Universal Dependencies, which are those of their repositories.

/// The release that `conjunct fetch` installs. Every treebank's repository has a tag of this name.
pub const RELEASE: &str = "r2.17";

/// Each line is a language and then its treebanks in that release. The list only corrects and suggests names.
const TREEBANKS: &str = include_str!("ud-treebanks.txt");

fn all() -> impl Iterator<Item = String> {
    TREEBANKS
        .lines()
        .filter_map(|line| line.split_once(' '))
        .flat_map(|(language, treebanks)| treebanks.split(' ').map(move |treebank| format!("UD_{language}-{treebank}")))
}

/// The name as UD spells it, if it has the form of one. It is then safe as the name of a folder.
pub fn canonical_name(name: &str) -> Option<String> {
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-');
    let has_prefix = name.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("UD_"));
    if !is_plain || !has_prefix {
        return None;
    }
    Some(all().find(|known| known.eq_ignore_ascii_case(name)).unwrap_or_else(|| name.to_owned()))
}

pub fn is_listed(name: &str) -> bool {
    all().any(|known| known == name)
}

/// The treebanks that a wrong name may have meant: those of its language, or else those that are spelt most alike.
pub fn nearest(name: &str) -> Vec<String> {
    let bare = |name: &str| name.to_lowercase().trim_start_matches("ud_").to_owned();
    let language = |name: &str| bare(name).split('-').next().unwrap_or_default().to_owned();
    let mut near: Vec<(usize, String)> = Vec::new();
    for known in all() {
        let distance = strsim::osa_distance(&bare(name), &bare(&known));
        let is_of_language = strsim::osa_distance(&language(name), &language(&known)) <= language(name).len() / 5;
        if is_of_language || distance <= bare(name).len() / 4 {
            near.push((distance, known));
        }
    }
    near.sort();
    near.into_iter().take(5).map(|(_, name)| name).collect()
}

/// `did you mean A or B?`, if any name is near.
pub fn advice(name: &str) -> Option<String> {
    let near = nearest(name);
    (!near.is_empty()).then(|| format!("did you mean {}?", near.join(" or ")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_misspelt_name_gets_the_nearest_ones() {
        assert_eq!(nearest("UD_Germn-GSD")[0], "UD_German-GSD");
        assert_eq!(nearest("welsh"), ["UD_Welsh-CCG"]);
        assert!(nearest("UD_Klingon-XYZ").is_empty());
        assert_eq!(canonical_name("ud_german-gsd").unwrap(), "UD_German-GSD");
        assert_eq!(canonical_name("UD_../x"), None);
    }
}
