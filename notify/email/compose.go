package email

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/platform/redact"
	"github.com/tocsin/tocsin/notify"
)

// boundary can be constant because quoted-printable never produces "=_", and a part that holds it is quoted.
const boundary = "=_tocsin"

// buffers are reused, since a mail is most of what sending one allocates.
var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

var languageTag = regexp.MustCompile(`^[A-Za-z]{2,8}(-[A-Za-z0-9]{1,8}){0,5}$`)

// A composer writes one sender's messages in MIME, using only ASCII so that any relay can carry them.
type composer struct {
	from    string // the whole header
	address string
	domain  string
	clock   notify.Clock
	footers *Footers
}

func newComposer(config Config) composer {
	return composer{
		from: fromHeader(config.FromName, config.From), address: config.From, domain: config.fromDomain(), clock: config.Clock,
		footers: config.Footers,
	}
}

// messageID is the same for every attempt, even after a restart, so that a
// mailbox can drop a duplicate. Delivery ids alone would not do: they start
// again with a new database, and a mailbox would then drop a new alert.
func (c composer) messageID(m notify.Message) string {
	identity := []string{c.from, m.ID, m.To, strconv.FormatInt(m.Expires.Unix(), 10), m.Subject, m.Text}
	identity = append(identity, m.Also...)
	sum := sha256.Sum256([]byte(strings.Join(identity, "\x00")))
	return hex.EncodeToString(sum[:16]) + "@" + c.domain
}

// compose writes the email to out and returns its bytes. A single recipient must already have passed isAddress.
func (c composer) compose(out *bytes.Buffer, m notify.Message, id string) []byte {
	m = withFooter(m, c.footers)
	out.Reset()
	out.WriteString(c.from)
	if len(m.Also) == 0 {
		writeHeader(out, "To", m.To)
	} else {
		writeHeader(out, "To", "undisclosed-recipients:;")
	}
	writeFolded(out, "Subject", headerWords(redact.OneLine(m.Subject)))
	writeHeader(out, "Date", c.clock.Now().Format(time.RFC1123Z))
	writeHeader(out, "Message-ID", "<"+id+">")
	// Without these, an alert to the whole college draws every out-of-office reply.
	writeHeader(out, "Auto-Submitted", "auto-generated")
	writeHeader(out, "X-Auto-Response-Suppress", "OOF, AutoReply")
	if languageTag.MatchString(m.Language) {
		writeHeader(out, "Content-Language", m.Language)
	}
	if m.Priority <= notify.Urgent {
		writeHeader(out, "Importance", "high")
		writeHeader(out, "X-Priority", "1")
	}
	writeHeader(out, "MIME-Version", "1.0")

	if m.HTML == "" && m.Calendar == "" {
		writePart(out, plainText, m.Text)
		return out.Bytes()
	}
	writeHeader(out, "Content-Type", `multipart/alternative; boundary="`+boundary+`"`)
	out.WriteString("\r\n--" + boundary + "\r\n")
	writePart(out, plainText, m.Text)
	if m.HTML != "" {
		out.WriteString("\r\n--" + boundary + "\r\n")
		writePart(out, htmlText, m.HTML)
	}
	if m.Calendar != "" {
		out.WriteString("\r\n--" + boundary + "\r\n")
		writeInvitation(out, m.Calendar, c.address, m.To)
	}
	out.WriteString("\r\n--" + boundary + "--\r\n")
	return out.Bytes()
}
