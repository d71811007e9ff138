//! The manual, the README and the completions, against the binary.

use crate::support::*;

const PAGES: [&str; 5] = [
    "scrub-pa.1",
    "scrub-pa-policy.5",
    "scrub-pa-formats.5",
    "scrub-pa-privacy.7",
    "scrub-pa-recipes.7",
];

fn page(name: &str) -> String {
    let source = String::from_utf8(project_file(&format!("man/{name}"))).unwrap();
    let escapes = [
        (r"\-", "-"),
        (r"\(aq", "'"),
        (r"\fB", ""),
        (r"\fI", ""),
        (r"\fR", ""),
        (r"\&", ""),
        (r"\e", r"\"),
    ];
    escapes.iter().fold(source, |text, (escape, plain)| text.replace(escape, plain))
}

/// The examples under `heading`, up to the next heading, as a reader would copy them.
pub fn all_examples(name: &str, heading: &str) -> Vec<String> {
    let page = page(name);
    let starts = ["SH", "SS"].map(|kind| format!("\n.{kind} {heading}\n"));
    let rest = starts.iter().find_map(|start| page.split_once(start)).expect(heading).1;
    let section = rest.split("\n.SH").next().unwrap().split("\n.SS").next().unwrap();
    section.split(".EX\n").skip(1).map(|it| it.split_once(".EE").unwrap().0.to_owned()).collect()
}

pub fn examples(name: &str, heading: &str) -> String {
    all_examples(name, heading).remove(0)
}

/// Runs each command after a `$`, which must print the lines under it, or nothing if there are none.
pub fn replay(bash: impl Fn(&str) -> Outcome, session: &str) {
    assert!(session.starts_with("$ "), "{session}");
    // The minute at which a batch arrived is that of the test, and a receipt changes with the release.
    let timeless = |line: &str| {
        if line.starts_with("stored ") {
            return "stored".to_owned();
        }
        let words = line.split(' ').filter(|word| !(word.len() == 17 && word.ends_with('Z')));
        Vec::from_iter(words).join(" ")
    };
    for step in format!("\n{session}").split("\n$ ").skip(1) {
        let mut lines = step.lines();
        let mut command = lines.next().unwrap().to_owned();
        while command.ends_with('\\') || command.matches('\'').count() % 2 == 1 {
            command = format!("{command}\n{}", lines.next().unwrap());
        }
        let printed = bash(&format!("set +e; exec 2>&1; {command}"));
        let status = printed.status;
        let printed = String::from_utf8(printed.stdout).unwrap().replace('\t', "    ");
        assert_eq!(status, 0, "{command}\n{printed}");
        let (shown, all) =
            (Vec::from_iter(lines.map(timeless)), Vec::from_iter(printed.lines().map(timeless)));
        if !shown.contains(&"...".to_owned()) {
            assert_eq!(all, shown, "{command}");
        }
        for line in shown.into_iter().filter(|line| line != "...") {
            assert!(all.contains(&line), "{line}\nis not in\n{printed}");
        }
    }
}

fn words(text: &str) -> Vec<&str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c)).collect()
}

#[test]
fn each_command_and_flag_is_in_the_manual() {
    let manual = page(PAGES[0]);
    let mut flags = 0;
    let commands = "keygen check audit receive verify show reveal pseudonym presets generate";
    for command in commands.split(' ').chain([""]) {
        let help = Dir::new().bash(&format!("scrub-pa {command} -h")).text();
        let lines = help.lines().map(str::trim).filter(|line| line.starts_with('-'));
        for flag in lines.flat_map(words).filter(|word| word.starts_with('-') && word.len() > 1) {
            assert!(words(&manual).contains(&flag), "{flag}");
            flags += 1;
        }
        assert!(manual.contains(&format!("scrub-pa {command}")));
    }
    assert!(flags > 40);
}

#[test]
fn each_field_method_and_parameter_is_in_the_manual() {
    let manual = page(PAGES[1]);
    // An error lists the valid choices.
    let choices = |rule: &str| {
        let message = scrub(&["check", "-s", rule], b"").expect(2).stderr;
        let choices = message.split_once("; choose ").map_or("", |parts| parts.1);
        choices
            .split([',', ' ', '\n'])
            .filter(|word| !["", "or"].contains(word))
            .map(String::from)
            .collect::<Vec<_>>()
    };
    let fields = choices("nothing");
    assert_eq!(fields.len(), 19);
    for field in &fields[..18] {
        assert!(words(&manual).contains(&field.as_str()), "{field}");
        for method in choices(&format!("{field}=nothing")) {
            let (_, section) = manual.split_once(&format!(".SS {method}\n")).expect(&method);
            for parameter in choices(&format!("{field}={{method='{method}', nothing=1}}")) {
                assert!(
                    parameter.starts_with("keep")
                        || parameter == "except"
                        || words(section).contains(&parameter.as_str()),
                    "{parameter}"
                );
            }
        }
    }
}

#[test]
fn each_json_key_is_in_the_manual() {
    let dir = Dir::with(&sample());
    let row = dir.run(&["--to=jsonl", "--summary=s.json", "log"]).text();
    let audit = dir.run(&["audit", "--json", "log"]).text();
    for (json, name) in [
        (row.lines().next().unwrap(), PAGES[2]),
        (&dir.text("s.json"), PAGES[2]),
        (&audit, PAGES[3]),
    ] {
        let object: serde_json::Map<_, _> = serde_json::from_str(json).unwrap();
        object.keys().for_each(|key| assert!(words(&page(name)).contains(&key.as_str()), "{key}"));
    }
}

#[test]
fn generate_writes_the_pages_and_completions_that_are_packaged() {
    let dir = Dir::new();
    assert!(dir.run(&["generate", "man"]).ok() == project_file("man/scrub-pa.1"));
    dir.run(&["generate", "man", "-o", "man"]).ok();
    for name in PAGES {
        let section = &name[name.len() - 1..];
        assert!(
            dir.read(&format!("man/man{section}/{name}")) == project_file(&format!("man/{name}"))
        );
    }
    for (shell, name) in
        [("bash", "scrub-pa.bash"), ("zsh", "_scrub-pa"), ("fish", "scrub-pa.fish")]
    {
        let is_current =
            dir.run(&["generate", shell]).ok() == project_file(&format!("man/completions/{name}"));
        assert!(is_current, "run: cargo run -- generate {shell} -o man/completions");
    }
}

#[test]
#[ignore = "needs mandoc"]
fn the_pages_are_clean() {
    let outcome = Dir::new().bash("scrub-pa generate man -o .; mandoc -T lint man?/*");
    assert_eq!(outcome.text(), "");
}

#[test]
fn the_manuals_policy_is_valid() {
    let dir = Dir::with(&sample());
    dir.write("policy", examples(PAGES[1], "DESCRIPTION"));
    assert_eq!(dir.run(&["-p", "policy", "log"]).ok().len(), sample().len());
    dir.write("policy", examples(PAGES[1], "A CROWD"));
    assert!(!dir.run(&["-p", "policy", "log"]).ok().is_empty());
    dir.write("policy", examples(PAGES[1], "KEEPING SOME VALUES"));
    assert_eq!(dir.run(&["-p", "policy", "log"]).ok().len(), sample().len());
}

#[test]
fn the_readmes_worked_example_prints_what_it_shows() {
    let readme = String::from_utf8(project_file("README.md")).unwrap();
    let blocks = readme.split("```console\n").skip(1);
    let session: String = blocks.filter_map(|block| block.split("```").next()).collect();
    let dir = Dir::new();
    dir.write("pacct", sample());
    replay(|script| dir.bash(script), &session);
    assert_eq!(dir.read("shared.pacct").len(), sample().len());
}
