//! The evidence behind an error, its counts, and a second annotation.

use super::{User, on_corpus};
use crate::workbench::LaunchOptions;

const FLAT: &str = "(S (NP (PRP We)) (VP (VBP sell) (NP (JJ hot) (NN tea) (CC and) (JJ cold) (JJ fresh) (NN milk))) (. .))\n\
    (S (NP (PRP We)) (VP (VBP sell) (NP (NP (NNS figs)) (CC and) (NP (NNS plums)))) (. .))\n";

#[test]
fn a_guess_is_marked_its_source_shown_and_its_sentences_tagged_and_counted() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("own.mrg"), FLAT).unwrap();
    let mut user = User::new(&on_corpus(&folder.path().join("own.mrg")), 140, 40);
    user.sees("english").sees("hot ?{[tea] and").sees("does not state the gold's left edge at 'tea'");
    user.press("v").sees("(NP «hot/JJ» tea/NN and/CC").press("v _").sees(" tags  PRP VBP  JJ  NN  CC  JJ");
    user.press("c").write("guess").press("Enter").sees("1 rest on a guess");
    user.press("Ctrl-T").write("flat").press("Enter").sees("#flat");
    user.press("%").sees("filter: rest on a guess").sees("Cause by your tags").sees("all    NP").sees("all  #flat");
    user.press("Esc #").write("none").press("Enter %").sees("all  #flat  #none").press("Esc u %");
    user.press("Esc u");
    assert_eq!(user.app.workbench.error_tags(), [""; 0]);
    user.press("/").write("label:NP [..] 'and' [..]").press("Enter P").sees("label: is dropped");
}

#[test]
fn a_cell_lists_both_attachments_and_the_user_walks_down_into_either() {
    let folder = tempfile::tempdir().unwrap();
    let grammar = folder.path().join("toy.cfg");
    let rules =
        "S -> NP VP\nVP -> V NP | VP PP\nNP -> NP PP | 'we' | 'owls' | 'lenses'\nPP -> P NP\nV -> 'see'\nP -> 'with'\n";
    std::fs::write(&grammar, rules).unwrap();
    std::fs::write(folder.path().join("own.txt"), "1 : we see owls with lenses\n").unwrap();
    let mut launch = on_corpus(&folder.path().join("own.txt"));
    launch.settings.grammar = Some(grammar.display().to_string());
    let mut user = User::new(&launch, 140, 40);
    user.press("Tab Enter").sees("Ways · 1 over 1–5").press("→ Enter").sees("Ways · 2 over 2–5");
    insta::assert_snapshot!("ways_140x40", user.sees("NP [owls with lenses]").sees("VP [see owls]").screen());
    let shown_way =
        |user: &User| user.lines().into_iter().find(|line| line.contains("•   0.0")).unwrap().contains("PP [");
    let before = shown_way(&user);
    assert_ne!(shown_way(user.press("]")), before);
    user.press("End → Enter").sees("Ways · 1 over").press("Backspace").sees("Ways · 2 over 2–5");
    user.press("Esc Tab Tab Enter").sees("Ways · 2 over 2–5");
}

#[test]
fn one_key_takes_either_of_two_annotations_and_another_sets_a_category() {
    let folder = tempfile::tempdir().unwrap();
    let [own, other] = ["own.txt", "other.txt"].map(|name| folder.path().join(name));
    std::fs::write(&own, "hot {[tea] and [milk]}\n{[a] or [b]}\nthey {[sang] and [danced]} well\n").unwrap();
    std::fs::write(&other, "{[hot tea] and [milk]}\n{[a] or [b]}\nthey {[sang] and [danced well]}\n").unwrap();
    let launch = LaunchOptions { against: Some(other.display().to_string()), ..on_corpus(&own) };
    let mut user = User::new(&launch, 120, 35);
    insta::assert_snapshot!("annotations_120x35", user.sees("2 in dispute").screen());
    user.press(")").sees("1 in dispute").sees("other they {[sang] and [danced well]}");
    user.press("(").sees("stays in 1 sentence").press("C").sees("likely").press("Enter");
    let treebank = user.app.workbench.treebank().unwrap();
    let [first, last] = [0, 2].map(|index| &treebank.gold(index).unwrap()[0]);
    assert_eq!((first.extent().range(), last.extent().range(), last.label.as_deref()), (0..4, 1..4, Some("VP")));
}
