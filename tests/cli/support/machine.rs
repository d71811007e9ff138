//! Machines on which recipes run as they are printed. Each has a host name, an /etc, /srv, /var/lib
//! and /var/log of its own, scrub-pa in /usr/local/bin, and an OpenSSH server on loopback.

use std::io::{self, Read};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::thread;

use rustix::process::Pid;

use super::{Dir, Outcome, Running, contains, eventually, finish};

/// The accounts of the sample's users.
const ACCOUNTS: &str = "www-data:33 carol:1000 dave:1001 bob:1002 alice:1003 erin:5001 \
    nobody:65534 frank:70000 grace:100000 heidi:1234567 ivan:1876543210 nfsnobody:4294967294 \
    users:100 sshd:101 nogroup:102";

/// Runs in new mount and host name spaces, so that it changes nothing outside its directory.
const BOOT: &str = r#"
    mkdir -p etc/ssh etc/cron.d etc/systemd/system srv var/lib var/log/account usr/local/bin home
    cp -a /etc/alternatives etc/
    cp "$(command -v scrub-pa)" usr/local/bin/
    echo "root:*:0:0::$PWD/home:/bin/bash" > etc/passwd
    echo 'root:*:0:' > etc/group
    for account in $ACCOUNTS; do
        echo "${account%:*}:*:${account#*:}:100::/:/bin/false" >> etc/passwd
        echo "${account%:*}:*:${account#*:}:" >> etc/group
    done
    ssh-keygen -q -t ed25519 -N '' -f etc/ssh/host
    printf '%s\n' "ListenAddress 127.0.0.1:$PORT" 'HostKey /etc/ssh/host' 'PidFile none' \
        'AuthenticationMethods publickey' 'SetEnv TZ=UTC' > etc/ssh/sshd_config
    hostname "$NAME"
    for place in etc srv var/lib var/log usr/local/bin; do mount --bind $place /$place; done
    exec "$(command -v sshd)" -D -e"#;

pub struct Machine {
    server: Running,
    /// Holds its etc, var/log and so on, and root's `home`.
    pub dir: Dir,
    name: String,
    port: u16,
}

fn listen() -> (TcpListener, u16) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}

impl Machine {
    pub fn start(name: &str, log: &[u8]) -> Machine {
        let dir = Dir::new();
        let (_, port) = listen();
        let script = format!("NAME={name} PORT={port} ACCOUNTS='{ACCOUNTS}'; {BOOT}");
        let server = dir.start("unshare", &["--mount", "--uts", "sh", "-ec", &script]);
        eventually(|| contains(&dir.read("stderr"), "Server listening"));
        dir.write("var/log/account/pacct", log);
        Machine { server, dir, name: name.to_owned(), port }
    }

    /// The arguments of `nsenter` that run `script` in root's home, with no key in the environment.
    fn entering(&self, script: &str) -> Vec<String> {
        let pid = self.server.child.id();
        let home = self.dir.path("home").display().to_string();
        let path = format!("PATH=/usr/local/bin:{}:/usr/sbin", std::env::var("PATH").unwrap());
        let words = [
            &format!("--target={pid}"),
            "--mount",
            "--uts",
            "env",
            "-i",
            &format!("--chdir={home}"),
            &format!("HOME={home}"),
            &path,
            "TZ=UTC",
            "bash",
            "-eo",
            "pipefail",
            "-c",
            script,
        ];
        words.map(String::from).into()
    }

    pub fn bash(&self, script: &str) -> Outcome {
        let mut command = self.dir.command("nsenter", &[]);
        command.args(self.entering(script));
        finish(command, b"")
    }

    /// What it prints goes to files in `dir`.
    pub fn start_script(&self, script: &str, dir: &Dir) -> Running {
        dir.start("nsenter", &Vec::from_iter(self.entering(script).iter().map(String::as_str)))
    }

    /// Lets ssh find the `others` by their names, and no other host.
    pub fn knows(&self, others: &[&Machine]) {
        self.routes(&Vec::from_iter(others.iter().map(|other| (*other, other.port))));
    }

    fn routes(&self, others: &[(&Machine, u16)]) {
        let mut config = String::new();
        let mut keys = String::new();
        for (Machine { name, dir, .. }, port) in others {
            config += &format!("Host {name}\nPort {port}\nHostKeyAlias {name}\n");
            keys += &format!("{name} {}", dir.text("etc/ssh/host.pub"));
        }
        config += &format!("Host *\nHostName 127.0.0.1\nPort {}\nBatchMode yes\n", self.port);
        self.dir.write("etc/ssh/ssh_config", config);
        self.dir.write("etc/ssh/ssh_known_hosts", keys);
    }

    /// Lets root log in to the `others`, as an administrator can.
    pub fn logs_in_to(&self, others: &[&Machine]) {
        self.knows(others);
        let key = self.bash(
            "mkdir -p .ssh; ssh-keygen -q -t ed25519 -N '' -f .ssh/id_ed25519; cat .ssh/*.pub",
        );
        let key = key.text();
        for other in others {
            other.bash(&format!("mkdir -p .ssh; echo '{key}' >> .ssh/authorized_keys")).ok();
        }
    }

    /// Cuts its next connection to `other` after so many `bytes`.
    pub fn loses_link_to(&self, other: &Machine, bytes: u64) {
        let (listener, port) = listen();
        let server_port = other.port;
        self.routes(&[(other, port)]);
        thread::spawn(move || {
            let client = listener.accept().unwrap().0;
            let server = TcpStream::connect(("127.0.0.1", server_port)).unwrap();
            thread::scope(|scope| {
                scope.spawn(|| io::copy(&mut &server, &mut &client));
                let _ = io::copy(&mut (&client).take(bytes), &mut &server);
                let _ = (client.shutdown(Shutdown::Both), server.shutdown(Shutdown::Both));
            });
        });
    }

    /// The scrub-pa processes that its server has started.
    pub fn receivers(&self) -> Vec<Pid> {
        self.server.programs()
    }

    pub fn kill_receiver(&self) {
        self.server.kill_program();
    }
}
