# Print an optspec for argparse to handle cmd's options that are independent of any subcommand.
function __fish_scrub_pa_global_optspecs
    string join \n strict salvage j/threads= r/recursive layout= ticks= p/policy= preset= s/set= k/key-file= passwd= group-file= people= user= not-user= group= not-group= tty= not-tty= pid= command= not-command= since= until= by-end o/output= force to= columns= host= v/verbose q/quiet summary= map= F/follow state= backfill dry-run rotated= accept-change pipe-to= h/help V/version
end

function __fish_scrub_pa_needs_command
    # Figure out if the current invocation already has a command.
    set -l cmd (commandline -opc)
    set -e cmd[1]
    argparse -s (__fish_scrub_pa_global_optspecs) -- $cmd 2>/dev/null
    or return
    if set -q argv[1]
        # Also print the command, so this can be used to figure out what it is.
        echo $argv[1]
        return 1
    end
    return 0
end

function __fish_scrub_pa_using_subcommand
    set -l cmd (__fish_scrub_pa_needs_command)
    test -z "$cmd"
    and return 1
    contains -- $cmd[1] $argv
end

complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -s j -l threads -d 'Use N threads [default: one for each core, up to 4]' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l layout -d 'Read the input as this layout, such as macos or illumos-be' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l ticks -d 'Clock ticks in a second, for illumos, and for linux-v0 if not 100' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -s p -l policy -d 'Read the policy from a TOML file' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l preset -d 'Use a built-in policy: standard (the default), research, fleet, incident, billing, strict, public, crowd or none' -r -f -a "standard\t''
research\t''
fleet\t''
incident\t''
billing\t''
strict\t''
public\t''
crowd\t''
none\t''"
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -s s -l set -d 'Override one field\'s method; repeatable' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -s k -l key-file -d 'Read the key from FILE, not from $SCRUB_PA_KEY or the terminal' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l passwd -d 'Take user names from this passwd file, not from this host' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l group-file -d 'Take group names from this group file, not from this host' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l people -d 'For crowd and the audit: the users who are people, written as for --user' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l user -d 'Only these users: names, numbers and ranges, as in alice,1000-59999' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l not-user -d 'Not these users' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l group -d 'Only these groups, written as for --user' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l not-group -d 'Not these groups' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l tty -d 'Only these terminals, as in pts/3,none' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l not-tty -d 'Not these terminals' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l pid -d 'Only these pids: numbers and ranges, as in 812,900-999' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l command -d 'Only these commands: names and patterns, as in sshd,kworker*' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l not-command -d 'Not these commands' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l since -d 'Only what started then or later: 2026-12-15 9:00, yesterday, -7d' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l until -d 'Only what started before this time' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -s o -l output -d 'Write to FILE instead of standard output' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l to -d 'Write pacct (the default), text, csv, jsonl, or a batch for `scrub-pa receive`' -r -f -a "pacct\t''
text\t''
csv\t''
jsonl\t''
batch\t''"
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l columns -d 'For text, csv and jsonl: write only these columns' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l host -d 'Say which host the log is from: adds its pseudonym as a column' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l summary -d 'Write the summary to FILE, as JSON if it ends in .json' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l map -d 'Write the secret map of pseudonyms to FILE, as CSV' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l state -d 'Go on where the last run with this FILE stopped' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l rotated -d 'Look for rotated files here too; repeatable' -r
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l pipe-to -d 'Send the output to a shell command; --state advances only if it exits 0' -r -f -a "(__fish_complete_command)"
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l strict -d 'Stop at the first damage instead of skipping it'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l salvage -d 'For repairs: also write doubtful records, which may hold unscrubbed bytes'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -s r -l recursive -d 'Read the logs in a directory\'s subdirectories too'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l by-end -d 'Let --since and --until look at when a process ended'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l force -d 'Replace an existing output, summary or map file'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -s v -l verbose -d 'List the inputs and print the summary on standard error'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -s q -l quiet -d 'Print nothing but errors and losses'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -s F -l follow -d 'Keep reading as the log grows and is rotated'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l backfill -d 'On a state\'s first run, read the rotated logs too, oldest first'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l dry-run -d 'Print what the next run with this state would write, and save nothing'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -l accept-change -d 'Go on from the state\'s position under another policy or key'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -s V -l version -d 'Print version'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -a "keygen" -d 'Make a key for keyed, permute and the keyed shift'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -a "check" -d 'Check a policy and say what it does to each field'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -a "audit" -d 'Measure what a policy still leaks from a log'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -a "receive" -d 'Store the batch on standard input in a directory'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -a "verify" -d 'Check that logs are whole, and that no batch is missing'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -a "show" -d 'Print logs as they are, without scrubbing them again'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -a "reveal" -d 'Print the originals of scrubbed values'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -a "pseudonym" -d 'Print what true values become when they are scrubbed'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -a "presets" -d 'List the built-in policies, or print one to start from'
complete -c scrub-pa -n "__fish_scrub_pa_needs_command" -a "generate" -d 'Write the man pages or a shell\'s completions'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand keygen" -s o -l output -d 'Write it to a new file that only you can read' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand keygen" -s h -l help -d 'Print help'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand check" -s p -l policy -d 'Read the policy from a TOML file' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand check" -l preset -d 'Use a built-in policy: standard (the default), research, fleet, incident, billing, strict, public, crowd or none' -r -f -a "standard\t''
research\t''
fleet\t''
incident\t''
billing\t''
strict\t''
public\t''
crowd\t''
none\t''"
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand check" -s s -l set -d 'Override one field\'s method; repeatable' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand check" -s k -l key-file -d 'Read the key from FILE, not from $SCRUB_PA_KEY or the terminal' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand check" -l passwd -d 'Take user names from this passwd file, not from this host' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand check" -l group-file -d 'Take group names from this group file, not from this host' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand check" -l people -d 'For crowd and the audit: the users who are people, written as for --user' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand check" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l write-policy -d 'Write the policy to FILE, keeping only the names that several people ran' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l min-users -d 'How many people must have run a name for it to stay readable [default: 3, or the crowd\'s size]' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l layout -d 'Read the input as this layout, such as macos or illumos-be' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l ticks -d 'Clock ticks in a second, for illumos, and for linux-v0 if not 100' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -s p -l policy -d 'Read the policy from a TOML file' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l preset -d 'Use a built-in policy: standard (the default), research, fleet, incident, billing, strict, public, crowd or none' -r -f -a "standard\t''
research\t''
fleet\t''
incident\t''
billing\t''
strict\t''
public\t''
crowd\t''
none\t''"
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -s s -l set -d 'Override one field\'s method; repeatable' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -s k -l key-file -d 'Read the key from FILE, not from $SCRUB_PA_KEY or the terminal' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l passwd -d 'Take user names from this passwd file, not from this host' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l group-file -d 'Take group names from this group file, not from this host' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l people -d 'For crowd and the audit: the users who are people, written as for --user' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l user -d 'Only these users: names, numbers and ranges, as in alice,1000-59999' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l not-user -d 'Not these users' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l group -d 'Only these groups, written as for --user' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l not-group -d 'Not these groups' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l tty -d 'Only these terminals, as in pts/3,none' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l not-tty -d 'Not these terminals' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l pid -d 'Only these pids: numbers and ranges, as in 812,900-999' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l command -d 'Only these commands: names and patterns, as in sshd,kworker*' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l not-command -d 'Not these commands' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l since -d 'Only what started then or later: 2026-12-15 9:00, yesterday, -7d' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l until -d 'Only what started before this time' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l json -d 'Report as JSON'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l compare -d 'Audit every preset, and show a row for each'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l force -d 'Replace an existing policy file'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -s r -l recursive -d 'Read the logs in a directory\'s subdirectories too'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -l by-end -d 'Let --since and --until look at when a process ended'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand audit" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand receive" -s h -l help -d 'Print help'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand verify" -l summary -d 'The log\'s summary, if it is not NAME.json beside NAME.pacct' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand verify" -l max-age -d 'Fail if a host\'s last batch is older than this, such as 2h' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand verify" -l json -d 'Report as JSON'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand verify" -s h -l help -d 'Print help'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l to -d 'Write text (the default), csv or jsonl' -r -f -a "text\t''
csv\t''
jsonl\t''"
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l columns -d 'Write only these columns' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -s o -l output -d 'Write to FILE instead of standard output' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -s j -l threads -d 'Use N threads [default: one for each core, up to 4]' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l layout -d 'Read the input as this layout, such as macos or illumos-be' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l ticks -d 'Clock ticks in a second, for illumos, and for linux-v0 if not 100' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l user -d 'Only these users: names, numbers and ranges, as in alice,1000-59999' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l not-user -d 'Not these users' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l group -d 'Only these groups, written as for --user' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l not-group -d 'Not these groups' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l tty -d 'Only these terminals, as in pts/3,none' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l not-tty -d 'Not these terminals' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l pid -d 'Only these pids: numbers and ranges, as in 812,900-999' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l command -d 'Only these commands: names and patterns, as in sshd,kworker*' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l not-command -d 'Not these commands' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l since -d 'Only what started then or later: 2026-12-15 9:00, yesterday, -7d' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l until -d 'Only what started before this time' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l tree -d 'Print each process under its parent; with a selection, also its relatives'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l force -d 'Replace an existing output file'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -s q -l quiet -d 'Print nothing but errors and losses on standard error'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l strict -d 'Stop at the first damage instead of skipping it'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l salvage -d 'For repairs: also write doubtful records, which may hold unscrubbed bytes'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -s r -l recursive -d 'Read the logs in a directory\'s subdirectories too'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -l by-end -d 'Let --since and --until look at when a process ended'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand show" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand reveal" -l in -d 'Copy this report, with the originals in place of the pseudonyms; - is standard input' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand reveal" -l summary -d 'Check the key and the rule against this summary of the run' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand reveal" -l state -d 'The state of the run, for random and a drawn shift' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand reveal" -l map -d 'Answer from the map that the run wrote' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand reveal" -l host -d 'A host\'s name to try; repeatable' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand reveal" -l from -d 'The raw log, in which the true value must occur; repeatable' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand reveal" -l layout -d 'Read the input as this layout, such as macos or illumos-be' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand reveal" -l ticks -d 'Clock ticks in a second, for illumos, and for linux-v0 if not 100' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand reveal" -s p -l policy -d 'Read the policy from a TOML file' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand reveal" -l preset -d 'Use a built-in policy: standard (the default), research, fleet, incident, billing, strict, public, crowd or none' -r -f -a "standard\t''
research\t''
fleet\t''
incident\t''
billing\t''
strict\t''
public\t''
crowd\t''
none\t''"
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand reveal" -s s -l set -d 'Override one field\'s method; repeatable' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand reveal" -s k -l key-file -d 'Read the key from FILE, not from $SCRUB_PA_KEY or the terminal' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand reveal" -l passwd -d 'Take user names from this passwd file, not from this host' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand reveal" -l group-file -d 'Take group names from this group file, not from this host' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand reveal" -l people -d 'For crowd and the audit: the users who are people, written as for --user' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand reveal" -s r -l recursive -d 'Read the logs in a directory\'s subdirectories too'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand reveal" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand pseudonym" -l summary -d 'Check the key and the rule against this summary of the run' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand pseudonym" -l state -d 'The state of the run, for random and a drawn shift' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand pseudonym" -l map -d 'Answer from the map that the run wrote' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand pseudonym" -l host -d 'A host\'s name to try; repeatable' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand pseudonym" -l from -d 'The raw log, in which the true value must occur; repeatable' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand pseudonym" -l layout -d 'Read the input as this layout, such as macos or illumos-be' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand pseudonym" -l ticks -d 'Clock ticks in a second, for illumos, and for linux-v0 if not 100' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand pseudonym" -s p -l policy -d 'Read the policy from a TOML file' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand pseudonym" -l preset -d 'Use a built-in policy: standard (the default), research, fleet, incident, billing, strict, public, crowd or none' -r -f -a "standard\t''
research\t''
fleet\t''
incident\t''
billing\t''
strict\t''
public\t''
crowd\t''
none\t''"
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand pseudonym" -s s -l set -d 'Override one field\'s method; repeatable' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand pseudonym" -s k -l key-file -d 'Read the key from FILE, not from $SCRUB_PA_KEY or the terminal' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand pseudonym" -l passwd -d 'Take user names from this passwd file, not from this host' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand pseudonym" -l group-file -d 'Take group names from this group file, not from this host' -r -F
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand pseudonym" -l people -d 'For crowd and the audit: the users who are people, written as for --user' -r
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand pseudonym" -s r -l recursive -d 'Read the logs in a directory\'s subdirectories too'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand pseudonym" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand presets" -s h -l help -d 'Print help'
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand generate" -s o -l output -d 'Write files into this directory; for man, all the pages' -r -f -a "(__fish_complete_directories)"
complete -c scrub-pa -n "__fish_scrub_pa_using_subcommand generate" -s h -l help -d 'Print help'
