package demo

import (
	"context"
	"math/rand/v2"
	"regexp"
	"strings"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/sim/smtpsim"
	"github.com/tocsin/tocsin/internal/sim/twiliosim"
)

// A responder simulates the college's people replying to messages. It sees only what their phones receive.
type responder struct {
	ctx         context.Context // the demo's lifetime, which ends every pending reply
	activityLog *activityLog
	deviceView  *deviceView
	// byAddress is filled before the daemon starts, and only read after.
	byAddress map[string]recipient
}

type recipient struct {
	contacts.Person
	// eocMember is set for someone the EOC may call out. All of their replies are printed.
	eocMember bool
}

func newResponder(ctx context.Context, f *activityLog, s *deviceView, people []contacts.Person) *responder {
	c := &responder{ctx: ctx, activityLog: f, deviceView: s, byAddress: make(map[string]recipient)}
	for i, person := range people {
		if i < len(college.Officers) {
			person.Name = college.Officers[i].Title
		}
		c.add(recipient{person, i < len(college.Officers)})
	}
	return c
}

func (c *responder) addPartners(partners []config.Partner) {
	for _, partner := range partners {
		c.add(recipient{partner.Person, true})
	}
}

func (c *responder) add(who recipient) {
	for _, phone := range who.Phones {
		c.byAddress[phone.Number] = who
	}
	for _, email := range who.Emails {
		c.byAddress[email] = who
	}
}

func (c *responder) onMail(mail smtpsim.Mail) {
	c.deviceView.recordMail(mail)
	c.activityLog.printOnce("email", c.byAddress[mail.To].Name, mail.Subject)
}

// calloutPrompt matches the instruction to accept a callout, and captures its optional letter code.
var calloutPrompt = regexp.MustCompile(`Reply 1([A-Z]?) to (accept|send)`)

func (c *responder) onText(text twiliosim.Text) {
	who := c.byAddress[text.To]
	c.activityLog.printOnce("text", who.Name, text.Body)
	displayed := c.deviceView.recordText(text.To, text.Body, false)
	switch match := calloutPrompt.FindStringSubmatch(text.Body); {
	case text.ErrorCode != 0:
	case match != nil:
		c.answerCallout(text.To, who, match[1], text.Body)
	case strings.Contains(text.Body, "Code word"):
		c.reply(text.To, 8*time.Second, "EN ROUTE")
	case strings.Contains(text.Body, "EOC"):
		c.checkInLater(text.To, text.Body)
	case strings.Contains(text.Body, "!") && !displayed: // only a protective action has an exclamation mark
		c.answerAlert(text.To, who)
	}
}

// answerCallout demonstrates each response in a line of succession: no answer, a decline, an acceptance, and a late
// acceptance by a senior officer.
func (c *responder) answerCallout(number string, who recipient, code, body string) {
	switch who.ID {
	case "president":
		c.reply(number, 30*time.Second, "1"+code)
	case "vp-instruction", "facilities":
		c.reply(number, 2*time.Second, "2"+code)
	case "county":
		c.reply(number, 2*time.Second, "1"+code+" x1 25 min")
	default:
		c.reply(number, randomDelay(3*time.Second), "1"+code+" 10 min")
		c.checkInLater(number, body)
	}
}

func (c *responder) checkInLater(number, body string) {
	if strings.Contains(body, "Report to") && !strings.Contains(body, "relief") || strings.Contains(body, "Check in again") {
		c.reply(number, 8*time.Second+randomDelay(12*time.Second), "HERE")
	}
}

var (
	safeRepliesEnglish = []string{"OK", "ok", "Safe", "I'm safe", "👍", "Ok.", "safe in room 204"}
	safeRepliesSpanish = []string{"OK", "Estoy bien", "a salvo"}
	unclearReplies     = []string{"what is happening?", "is it safe to leave?", "I'm driving with Focus turned on."}
	helpReplies        = []string{"NEED door won't lock, room 114", "not safe, we can hear it", "MEDICAL asthma attack, 2nd floor"}
)

func (c *responder) answerAlert(number string, who recipient) {
	var choices []string
	switch roll := rand.IntN(1000); {
	case roll < 4:
		choices = helpReplies
	case roll < 14:
		choices = unclearReplies
	case roll < 250:
		return
	case who.Language == "es":
		choices = safeRepliesSpanish
	default:
		choices = safeRepliesEnglish
	}
	c.reply(number, randomDelay(20*time.Second), choices[rand.IntN(len(choices))])
}

func (c *responder) onCall(call twiliosim.Call) {
	who := c.byAddress[call.To]
	c.activityLog.print("call", who.Name, "the phone rings")
	c.after(3*time.Second, func() error {
		if who.eocMember || !call.AsksForKey {
			return c.deviceView.carrier.EndCall(c.ctx, call.SID, twiliosim.Voicemail)
		}
		_, err := c.deviceView.carrier.Press(c.ctx, call.SID, "1")
		return err
	})
}

func (c *responder) reply(number string, wait time.Duration, text string) {
	who := c.byAddress[number]
	c.after(wait, func() error {
		answer, err := c.deviceView.carrier.Reply(c.ctx, number, senderNumber, text)
		c.deviceView.recordText(number, text, true)
		c.deviceView.recordText(number, answer, false)
		if who.eocMember && answer != "" {
			c.activityLog.print("reply", who.Name, text+"  →  "+answer)
		} else {
			c.activityLog.printOnce("reply", who.Name, text)
		}
		return err
	})
}

func (c *responder) after(wait time.Duration, act func() error) {
	time.AfterFunc(wait, func() {
		if c.ctx.Err() != nil {
			return
		}
		if err := act(); err != nil && c.ctx.Err() == nil {
			c.activityLog.print("error", "the simulator", err.Error())
		}
	})
}

// randomDelay returns a delay between one second and limit, since nobody types faster than that.
func randomDelay(limit time.Duration) time.Duration {
	return time.Second + rand.N(limit-time.Second)
}
