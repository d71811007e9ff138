//! An OpenSSH server on loopback, with throwaway keys.

use std::io::{self, Read};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::thread;

use super::{Dir, Running, eventually};

/// A directory with a server that runs commands in its `remote`. With its `bin` on the path,
/// `ssh` takes any host name to that server.
pub struct Network {
    _server: Running,
    pub dir: Dir,
    pub port: u16,
}

fn listen() -> (TcpListener, u16) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}

impl Network {
    pub fn start() -> Network {
        let (dir, (_, port)) = (Dir::new(), listen());
        let script = format!(
            r#"mkdir bin remote
            for key in host user; do ssh-keygen -q -t ed25519 -N '' -f $key; done
            printf '%s\n' 'ListenAddress 127.0.0.1:{port}' "HostKey $PWD/host" 'PidFile none' \
                "AuthorizedKeysFile $PWD/user.pub" 'StrictModes no' 'AuthenticationMethods publickey' \
                "ForceCommand cd $PWD/remote; export HOME=$PWD PATH='$PATH'; eval \"\$SSH_ORIGINAL_COMMAND\"" > sshd_config
            echo "test $(cat host.pub)" > known_hosts
            printf '%s\n' 'HostName 127.0.0.1' 'HostKeyAlias test' "UserKnownHostsFile $PWD/known_hosts" \
                "IdentityFile $PWD/user" 'IdentitiesOnly yes' 'BatchMode yes' > ssh_config
            printf '#!/bin/sh\nexec %s -F %s -p "$PORT" "$@"\n' "$(command -v ssh)" "$PWD/ssh_config" > bin/ssh
            chmod +x bin/ssh"#
        );
        dir.bash(&script).ok();
        let server =
            dir.start("bash", &["-c", r#"exec "$(command -v sshd)" -D -e -f sshd_config"#]);
        eventually(|| super::contains(&dir.read("stderr"), "Server listening"));
        Network { _server: server, dir, port }
    }

    /// A port that leads to the server for one connection, and cuts it after `bytes`.
    pub fn flaky_port(&self, bytes: u64) -> u16 {
        let ((listener, port), server_port) = (listen(), self.port);
        thread::spawn(move || {
            let client = listener.accept().unwrap().0;
            let server = TcpStream::connect(("127.0.0.1", server_port)).unwrap();
            thread::scope(|scope| {
                scope.spawn(|| io::copy(&mut &server, &mut &client));
                let _ = io::copy(&mut (&client).take(bytes), &mut &server);
                let _ = (client.shutdown(Shutdown::Both), server.shutdown(Shutdown::Both));
            });
        });
        port
    }
}
