//! The manual, the README and the completions, against the binary.

use crate::support::machine::Machine;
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
    section
        .split(".EX\n")
        .skip(1)
        .map(|example| example.split_once(".EE").unwrap().0.to_owned())
        .collect()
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
        let shown = Vec::from_iter(lines.map(timeless));
        let all = Vec::from_iter(printed.lines().map(timeless));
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
        let help = Dir::new().bash(&format!("scrub-pa {command} --help")).text();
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
        for key in object.keys() {
            assert!(words(&page(name)).contains(&key.as_str()), "{key}");
        }
    }
}

#[test]
fn generate_writes_the_pages_and_completions_that_are_packaged() {
    let dir = Dir::new();
    assert_same!(dir.run(&["generate", "man"]).ok(), project_file("man/scrub-pa.1"));
    dir.run(&["generate", "man", "-o", "man"]).ok();
    for name in PAGES {
        let section = &name[name.len() - 1..];
        assert_same!(
            dir.read(&format!("man/man{section}/{name}")),
            project_file(&format!("man/{name}"))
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

/// The README's sessions at a terminal.
fn readme_sessions() -> Vec<String> {
    let readme = String::from_utf8(project_file("README.md")).unwrap();
    let blocks = readme.split("```console\n").skip(1);
    blocks.map(|block| block.split_once("```").unwrap().0.to_owned()).collect()
}

#[test]
#[ignore = "needs root, sshd and GNU acct"]
fn the_readmes_first_screen_shows_what_lastcomm_prints() {
    let host = Machine::start("node1", b"");
    host.dir.write("home/pacct", sample());
    host.bash(&format!("umask 077; echo '{KEY}' > key")).ok();
    replay(|script| host.bash(script), &readme_sessions()[0]);
}

#[test]
fn the_readmes_worked_example_prints_what_it_shows() {
    let dir = Dir::new();
    dir.write("pacct", sample());
    replay(|script| dir.bash(script), &readme_sessions()[1..].concat());
    assert_eq!(dir.read("shared.pacct").len(), sample().len());
}

#[test]
fn short_help_fits_a_screen_and_its_examples_work_beside_a_log() {
    let dir = Dir::new();
    dir.write("pacct", sample());
    let short = dir.run(&["-h"]).text();
    let long = dir.run(&["--help"]).text();
    for command in ["", "audit", "show", "reveal", "pseudonym", "check", "verify"] {
        let help = dir.bash(&format!("scrub-pa {command} -h")).text();
        assert!(help.lines().count() <= 40 && help.lines().all(|line| line.len() <= 80), "{help}");
    }
    for flag in words(&short).into_iter().filter(|word| word.starts_with("--")) {
        assert!(words(&long).contains(&flag), "{flag}");
    }
    let flowing = |text: &str| Vec::from_iter(text.split_whitespace()).join(" ");
    for preset in dir.run(&["presets"]).text().lines().map(flowing) {
        assert!(flowing(&short).contains(&preset) && flowing(&long).contains(&preset), "{preset}");
    }
    let examples = Vec::from_iter(short.lines().filter(|line| line.starts_with("  scrub-pa ")));
    assert_eq!(
        dir.bash(&format!("unset SCRUB_PA_KEY\n{}", examples.join("\n"))).expect(0).stderr,
        ""
    );
    assert_eq!(dir.read("shared.pacct").len(), sample().len());
}

#[test]
fn check_has_no_warning_for_a_preset_or_a_copy_of_one() {
    let dir = Dir::new();
    for line in dir.run(&["presets"]).text().lines() {
        let preset = line.split(' ').next().unwrap();
        let mut script = format!("scrub-pa check --preset {preset}");
        // A file that changes no field is refused.
        if preset != "none" {
            script += &format!("; scrub-pa presets {preset} > copy; scrub-pa check copy");
        }
        let report = dir.bash(&script).text();
        assert!(!report.contains("warning"), "{report}");
    }
}
