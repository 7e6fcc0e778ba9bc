package email

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/textproto"
	"strings"

	"github.com/emersion/go-smtp"
)

// A mailTransaction runs the SMTP commands that send one email. Each method returns the relay's refusal, if any.
type mailTransaction interface {
	mail(from string, to []string) error
	rcpt(to string) error
	data() error
	write(body []byte) error
	finish() error
	// abort readies the connection for a command, after a refusal.
	abort() error
}

// A lockstepTransaction waits for each reply before it sends the next command.
type lockstepTransaction struct {
	client *smtp.Client
	body   *smtp.DataCommand
}

func (s *lockstepTransaction) mail(from string, _ []string) error { return s.client.Mail(from, nil) }
func (s *lockstepTransaction) rcpt(to string) error               { return s.client.Rcpt(to, nil) }
func (s *lockstepTransaction) finish() error                      { return s.body.Close() }
func (s *lockstepTransaction) abort() error                       { return nil }

func (s *lockstepTransaction) data() (err error) {
	s.body, err = s.client.Data()
	return err
}

func (s *lockstepTransaction) write(body []byte) error {
	_, err := s.body.Write(body)
	return err
}

// A pipelinedTransaction sends the whole envelope at once (RFC 2920), which go-smtp's client cannot. A message then
// takes two round trips, however many recipients it has.
type pipelinedTransaction struct {
	conn           io.Writer
	replies        *textproto.Reader
	out            []byte
	pendingReplies int // replies
}

func newPipelinedTransaction(conn io.ReadWriter) *pipelinedTransaction {
	return &pipelinedTransaction{conn: conn, replies: textproto.NewReader(bufio.NewReader(conn))}
}

const (
	codeOK             = 25 // any code that starts so
	codeStartMailInput = 354
)

var errUnwantedData = errors.New("the relay is waiting for a message that has no recipient")

func (p *pipelinedTransaction) mail(from string, to []string) error {
	p.out = append(p.out[:0], "MAIL FROM:<"+from+">\r\n"...)
	for _, address := range to {
		p.out = append(p.out, "RCPT TO:<"+address+">\r\n"...)
	}
	p.out = append(p.out, "DATA\r\n"...)
	if _, err := p.conn.Write(p.out); err != nil {
		return err
	}
	p.pendingReplies = len(to) + 2
	return p.expectReply(codeOK)
}

func (p *pipelinedTransaction) rcpt(string) error { return p.expectReply(codeOK) }
func (p *pipelinedTransaction) data() error       { return p.expectReply(codeStartMailInput) }
func (p *pipelinedTransaction) finish() error     { return p.expectReply(codeOK) }

// write needs every line of body to end with CRLF, or to be the last.
func (p *pipelinedTransaction) write(body []byte) error {
	p.out = p.out[:0]
	for line := range bytes.Lines(body) {
		if line[0] == '.' {
			p.out = append(p.out, '.')
		}
		p.out = append(p.out, line...)
	}
	if !bytes.HasSuffix(body, []byte("\r\n")) {
		p.out = append(p.out, "\r\n"...)
	}
	p.out = append(p.out, ".\r\n"...)
	p.pendingReplies++
	_, err := p.conn.Write(p.out)
	return err
}

func (p *pipelinedTransaction) abort() error {
	for p.pendingReplies > 0 {
		p.pendingReplies--
		code, _, err := p.replies.ReadResponse(0)
		if err != nil {
			return err
		}
		if code == codeStartMailInput {
			return errUnwantedData
		}
	}
	return nil
}

func (p *pipelinedTransaction) expectReply(want int) error {
	p.pendingReplies--
	return readReply(p.replies, want)
}

// readReply gives a refusal the form that go-smtp's client would.
func readReply(replies *textproto.Reader, want int) error {
	_, _, err := replies.ReadResponse(want)
	refusal, ok := errors.AsType[*textproto.Error](err)
	if !ok {
		return err
	}
	reply := &smtp.SMTPError{Code: refusal.Code, Message: refusal.Msg}
	first, text, _ := strings.Cut(refusal.Msg, " ")
	var status smtp.EnhancedCode
	if _, err := fmt.Sscanf(first+"\n", "%d.%d.%d\n", &status[0], &status[1], &status[2]); err == nil {
		reply.EnhancedCode, reply.Message = status, strings.ReplaceAll(text, "\n"+first+" ", "\n")
	}
	return reply
}
