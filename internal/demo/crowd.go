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

// The crowd plays the college's people. It knows only what their phones are sent.
type crowd struct {
	ctx   context.Context // the demo's lifetime, which ends every pending reply
	feed  *feed
	stage *stage
	// byAddress is filled before the daemon starts, and only read after.
	byAddress map[string]character
}

type character struct {
	contacts.Person
	// official is set for somebody whom the EOC may call, whose every message is worth showing.
	official bool
}

func newCrowd(ctx context.Context, f *feed, s *stage, people []contacts.Person) *crowd {
	c := &crowd{ctx: ctx, feed: f, stage: s, byAddress: make(map[string]character)}
	for i, person := range people {
		if i < len(college.Officers) {
			person.Name = college.Officers[i].Title
		}
		c.add(character{person, i < len(college.Officers)})
	}
	return c
}

func (c *crowd) meet(partners []config.Partner) {
	for _, partner := range partners {
		c.add(character{partner.Person, true})
	}
}

func (c *crowd) add(who character) {
	for _, phone := range who.Phones {
		c.byAddress[phone.Number] = who
	}
	for _, email := range who.Emails {
		c.byAddress[email] = who
	}
}

func (c *crowd) readMail(mail smtpsim.Mail) {
	c.stage.mailed(mail)
	c.feed.sample("email", c.byAddress[mail.To].Name, mail.Subject)
}

// callUp finds how to accept in a call-up, letter and all.
var callUp = regexp.MustCompile(`Reply 1([A-Z]?) to (accept|send)`)

func (c *crowd) readText(text twiliosim.Text) {
	who := c.byAddress[text.To]
	c.feed.sample("text", who.Name, text.Body)
	onStage := c.stage.heard(text.To, text.Body, false)
	switch asked := callUp.FindStringSubmatch(text.Body); {
	case text.ErrorCode != 0:
	case asked != nil:
		c.answerCallUp(text.To, who, asked[1], text.Body)
	case strings.Contains(text.Body, "Code word"):
		c.reply(text.To, 8*time.Second, "EN ROUTE")
	case strings.Contains(text.Body, "EOC"):
		c.setOut(text.To, text.Body)
	case strings.Contains(text.Body, "!") && !onStage: // only an action is exclaimed
		c.answerAlert(text.To, who)
	}
}

// answerCallUp shows each way that a line can go: silence, a decline, an acceptance, and a senior who is late.
func (c *crowd) answerCallUp(number string, who character, code, body string) {
	switch who.ID {
	case "president":
		c.reply(number, 30*time.Second, "1"+code)
	case "vp-instruction", "facilities":
		c.reply(number, 2*time.Second, "2"+code)
	case "county":
		c.reply(number, 2*time.Second, "1"+code+" x1 25 min")
	default:
		c.reply(number, upTo(3*time.Second), "1"+code+" 10 min")
		c.setOut(number, body)
	}
}

func (c *crowd) setOut(number, body string) {
	if strings.Contains(body, "Report to") && !strings.Contains(body, "relief") || strings.Contains(body, "Check in again") {
		c.reply(number, 8*time.Second+upTo(12*time.Second), "HERE")
	}
}

var (
	safeInEnglish = []string{"OK", "ok", "Safe", "I'm safe", "👍", "Ok.", "safe in room 204"}
	safeInSpanish = []string{"OK", "Estoy bien", "a salvo"}
	unclear       = []string{"what is happening?", "is it safe to leave?", "I'm driving with Focus turned on."}
	inTrouble     = []string{"NEED door won't lock, room 114", "not safe, we can hear it", "MEDICAL asthma attack, 2nd floor"}
)

func (c *crowd) answerAlert(number string, who character) {
	var choices []string
	switch roll := rand.IntN(1000); {
	case roll < 4:
		choices = inTrouble
	case roll < 14:
		choices = unclear
	case roll < 250:
		return
	case who.Language == "es":
		choices = safeInSpanish
	default:
		choices = safeInEnglish
	}
	c.reply(number, upTo(20*time.Second), choices[rand.IntN(len(choices))])
}

func (c *crowd) takeCall(call twiliosim.Call) {
	who := c.byAddress[call.To]
	c.feed.say("call", who.Name, "the phone rings")
	c.after(3*time.Second, func() error {
		if who.official || !call.AsksForKey {
			return c.stage.carrier.EndCall(c.ctx, call.SID, twiliosim.Voicemail)
		}
		_, err := c.stage.carrier.Press(c.ctx, call.SID, "1")
		return err
	})
}

func (c *crowd) reply(number string, wait time.Duration, words string) {
	who := c.byAddress[number]
	c.after(wait, func() error {
		answer, err := c.stage.carrier.Reply(c.ctx, number, ourNumber, words)
		c.stage.heard(number, words, true)
		c.stage.heard(number, answer, false)
		if who.official && answer != "" {
			c.feed.say("reply", who.Name, words+"  →  "+answer)
		} else {
			c.feed.sample("reply", who.Name, words)
		}
		return err
	})
}

func (c *crowd) after(wait time.Duration, act func() error) {
	time.AfterFunc(wait, func() {
		if c.ctx.Err() != nil {
			return
		}
		if err := act(); err != nil && c.ctx.Err() == nil {
			c.feed.say("error", "the simulator", err.Error())
		}
	})
}

// upTo returns a wait of at least a second, since nobody types faster.
func upTo(most time.Duration) time.Duration {
	return time.Second + rand.N(most-time.Second)
}
