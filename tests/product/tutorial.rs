//! Types the tutorial into DEMO, and looks for each reply that it shows, in order.

use crate::support::{Site, finish};

#[test]
fn the_tutorial_works_as_written() {
    let (mut typed, mut replies) = (String::new(), Vec::new());
    for line in include_str!("../../docs/tutorial.md").lines().filter_map(|line| line.strip_prefix("    ")) {
        let asked = line.split_once('=').filter(|(prompt, _)| !prompt.contains(':'));
        let answer = asked.map(|(_, answer)| answer.strip_prefix(' ').unwrap_or(answer));
        match line.strip_prefix('>').or(line.strip_prefix("----: ")).or(answer) {
            Some(input) => typed += &format!("{input}\n"),
            None => replies.push(line),
        }
    }
    let ran = finish(&mut Site::new().uvsh(), typed.as_bytes());
    assert_eq!(ran.stderr, "");
    let shown = ran.succeeds();
    replies.into_iter().fold(shown.as_str(), |rest, reply| {
        rest.split_once(reply).unwrap_or_else(|| panic!("no {reply:?} in {rest}")).1
    });
}
