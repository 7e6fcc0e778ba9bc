package testenv

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

// A Postfix is a private instance of the real mail server. It listens on 127.0.0.1, looks up no names, has no SMTP
// client with which to relay, and discards what it accepts. Its limits are Postfix's defaults.
type Postfix struct {
	Address string
	t       testing.TB
	logPath string
}

const postfixSettings = `compatibility_level = 3.6
queue_directory = DIR/queue
data_directory = DIR/data
maillog_file = DIR/log
maillog_file_prefixes = DIR
myhostname = relay.example.edu
mydestination = example.edu
mynetworks = 127.0.0.1/32
inet_interfaces = 127.0.0.1
inet_protocols = ipv4
smtpd_peername_lookup = no
smtp_dns_support_level = disabled
smtpd_relay_restrictions = reject_unauth_destination
smtpd_client_event_limit_exceptions =
local_recipient_maps = texthash:DIR/etc/mailboxes
alias_maps =
alias_database =
local_transport = discard
default_transport = discard
relay_transport = discard
`

const postfixServices = `ADDRESS inet n - n - - smtpd
cleanup unix n - n - 0 cleanup
qmgr unix n - n 300 1 qmgr
rewrite unix - - n - - trivial-rewrite
bounce unix - - n - 0 bounce
defer unix - - n - 0 bounce
trace unix - - n - 0 bounce
proxymap unix - - n - - proxymap
discard unix - - n - - discard
anvil unix - - n - 1 anvil
postlog unix-dgram n - n - 1 postlogd
`

// postfixScript runs Postfix until its input closes, so that it stops even if the test is killed.
const postfixScript = `postfix=$1 dir=$2
trap '"$postfix" -c "$dir/etc" abort; rm -rf "$dir"' EXIT
trap '' PIPE INT
mkdir "$dir/queue" && chown -R root "$dir/etc" || exit
"$postfix" -c "$dir/etc" start </dev/null >&2 || { cat "$dir/log" >&2; exit 1; }
echo started
read -r _
`

// StartPostfix starts a server that knows these mailboxes at example.edu. settings are more lines for main.cf.
// Postfix must start as root, so anybody else needs sudo without a password.
func StartPostfix(t testing.TB, mailboxes []string, settings ...string) *Postfix {
	t.Helper()
	command := []string{"sh", "-c", postfixScript, "sh", Program(t, "/usr/sbin/postfix")}
	if os.Geteuid() != 0 {
		if exec.Command("sudo", "-n", "true").Run() != nil {
			missing(t, "Postfix needs root, or sudo without a password")
		}
		command = append([]string{"sudo", "-n"}, command...)
	}
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatalf("cannot start Postfix: %v", err)
		}
	}
	dir, err := os.MkdirTemp("", "postfix") // Postfix's own user could not enter t.TempDir
	must(err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	must(os.Chmod(dir, 0o755))
	must(os.Mkdir(filepath.Join(dir, "etc"), 0o755))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(err)
	p := &Postfix{Address: listener.Addr().String(), t: t, logPath: filepath.Join(dir, "log")}
	must(listener.Close())

	for name, text := range map[string]string{
		"etc/main.cf":   strings.ReplaceAll(postfixSettings, "DIR", dir) + strings.Join(settings, "\n") + "\n",
		"etc/master.cf": strings.ReplaceAll(postfixServices, "ADDRESS", p.Address),
		"etc/mailboxes": strings.Join(mailboxes, " ok\n") + " ok\n",
		"log":           "",
	} {
		path, past := filepath.Join(dir, name), time.Now().Add(-time.Minute)
		must(os.WriteFile(path, []byte(text), 0o644))
		must(os.Chtimes(path, past, past)) // Postfix waits for a file that has just changed
	}

	server := exec.Command(command[0], append(command[1:], dir)...)
	var complaints strings.Builder
	server.Stderr, server.WaitDelay = &complaints, time.Second
	input, err := server.StdinPipe()
	must(err)
	output, err := server.StdoutPipe()
	must(err)
	must(server.Start())
	stop := func() {
		_ = input.Close()
		_ = server.Wait()
	}
	if _, err := bufio.NewReader(output).ReadString('\n'); err != nil {
		stop()
		must(fmt.Errorf("%w: %s", err, &complaints))
	}
	t.Cleanup(stop)
	return p
}

// Log returns what Postfix has logged so far.
func (p *Postfix) Log() string {
	p.t.Helper()
	log, err := os.ReadFile(p.logPath)
	if err != nil {
		p.t.Fatal(err)
	}
	return string(log)
}

var postfixDelivery = regexp.MustCompile(`to=<([^>]+)>.* status=sent`)

// WaitDelivered waits until Postfix has logged at least count deliveries, and returns the recipient of each.
func (p *Postfix) WaitDelivered(count int) (recipients []string) {
	p.t.Helper()
	deadline := time.After(time.Minute)
	for poll := time.Tick(20 * time.Millisecond); ; {
		log := p.Log()
		if found := postfixDelivery.FindAllStringSubmatch(log, -1); len(found) >= count {
			for _, match := range found {
				recipients = append(recipients, match[1])
			}
			return recipients
		}
		select {
		case <-poll:
		case <-deadline:
			p.t.Fatalf("Postfix made fewer than %d deliveries:\n%s", count, log)
		}
	}
}
