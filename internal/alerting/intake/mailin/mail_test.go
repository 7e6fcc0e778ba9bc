package mailin

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/tocsin/tocsin/internal/alerting/intake/triggers"
)

var mails = map[string]struct{ raw, want string }{
	"plain": {"Subject: Fire\r\n\r\nPlace: Gym\r\n", "Subject: Fire\nPlace: Gym"},
	"Latin-1, quoted": {"Subject: =?iso-8859-1?q?Caf=E9?=\nContent-Type: text/plain; charset=iso-8859-1\n" +
		"Content-Transfer-Encoding: quoted-printable\n\nCa=F1a=\nda", "Subject: Café\nCañada"},
	"base64":             {"Subject: Fire\nContent-Transfer-Encoding: base64\n\nR3lt", "Subject: Fire\nGym"},
	"an unknown charset": {"Subject: Fire\nContent-Type: text/plain; charset=panel\n\nCaf\xe9", "Subject: Fire\nCafé"},
	"only HTML": {"Subject: Fire\nContent-Type: text/html\n\n<style>p{}</style><table><tr>\n<td><b>Place</b>:</td>\n" +
		"<td>Arts&nbsp;&amp;\nCrafts</td></tr></table>Go<br>now", "Subject: Fire\nPlace: Arts & Crafts\nGo\nnow"},
	"text beats HTML and attachments": {"Subject: Fire\nContent-Type: multipart/mixed; boundary=b\n\n" +
		"--b\nContent-Type: text/html\n\n<p>page\n--b\n\ntext\n--b\nContent-Disposition: attachment\n\nlog\n--b--\n",
		"Subject: Fire\ntext"},
	"no header":                {"FIRE ALARM IN GYM", "FIRE ALARM IN GYM"},
	"text that looks like one": {"ALARM: Gym\r\n", "ALARM: Gym\r\n"},
}

func TestReadMail(t *testing.T) {
	for name, c := range mails {
		t.Run(name, func(t *testing.T) {
			if got := readMail(strings.NewReader(c.raw)); got != (triggers.Message{Text: c.want}) {
				t.Errorf("got %+v, want %q", got, c.want)
			}
		})
	}
}

func TestBrokenMIMEKeepsItsWords(t *testing.T) {
	got := readMail(strings.NewReader("Content-Type: multipart/mixed; boundary=b\n\nFire in the gym"))
	if got.ReadProblem == "" || !strings.Contains(got.Text, "Fire in the gym") {
		t.Errorf("got %+v", got)
	}
}

func FuzzReadMail(f *testing.F) {
	for _, c := range mails {
		f.Add(c.raw)
	}
	f.Fuzz(func(t *testing.T, raw string) {
		if got := readMail(strings.NewReader(raw)); !utf8.ValidString(got.Text) || len(got.Text) > triggers.MaxText {
			t.Fatalf("got %+v", got)
		}
	})
}
