package alerts_test

import (
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

func TestATestAdvisoryRingsNoPhoneInQuietHours(t *testing.T) {
	t.Parallel()
	caller := sitetest.Person("ana", 101, "science")
	caller.PrefersVoice = true
	s := sitetest.Start(t, sitetest.Options{Top: `quiet_hours = "11:00-13:00"`, People: []contacts.Person{caller}})
	director := s.As(auth.Director)
	advisory := func(detail, more string) string {
		return `{"advisory": true, "zones": ["main"], "override": "Needed now", "detail": "` + detail + `"` + more + `}`
	}
	expect := func(texts, calls int) {
		t.Helper()
		s.WaitIdle()
		if gotTexts, gotCalls := len(s.Texts("ana")), len(s.Carrier.Calls()); gotTexts != texts || gotCalls != calls {
			t.Fatalf("there are %d texts and %d calls, want %d and %d", gotTexts, gotCalls, texts, calls)
		}
	}
	director.Issue(advisory("This is a test.", ""))
	expect(1, 1)

	director.Post("/drafts", advisory("Monthly test.", `, "send_at": "2027-03-02 11:30"`)).Expect(201)
	s.Advance(90 * time.Minute)
	s.WaitUntil("the scheduled test is sent", func() bool { return len(s.Texts("ana")) == 2 })
	expect(2, 1)

	director.Post("/alerts/preview", advisory("This is only a test.", "")).Expect(200, "rings no phone")
	test := director.Issue(advisory("This is only a test.", `, "channels": ["sms", "voice"]`))
	expect(3, 1)
	director.Post(test+"/resend", "{}").Expect(200)
	expect(4, 1)
	director.Issue(advisory("The gym is closed.", `, "drill": true`))
	expect(5, 1)
	director.Issue(advisory("The Testing Center is flooded. This is NOT a drill.", ""))
	expect(6, 2)
}

func TestAPreviewNamesAChannelThatReachesNobody(t *testing.T) {
	t.Parallel()
	complete, noPhone := sitetest.Person("ana", 101, "science"), sitetest.Person("val", 102, "valley")
	noPhone.Phones = nil
	s := sitetest.Start(t, sitetest.Options{People: []contacts.Person{complete, noPhone}})
	preview := func(request string) sitetest.Response {
		return s.As(auth.Director).Post("/alerts/preview", `{"action": "hold", `+request+`}`)
	}
	preview(`"zones": ["valley"]`).Expect(200, "No texts will go out")
	preview(`"zones": ["library"]`).Expect(200, "Only the speakers")
	preview(`"zones": ["science"], "channels": ["voice", "email"]`).Expect(200, "No calls will go out")
	s.NotContains(preview(`"zones": ["science"]`).Expect(200).Body, "will go out")
	s.NotContains(preview(`"zones": ["science"], "channels": ["voice", "sms"]`).Expect(200).Body, "will go out")
}

func TestAPreviewWarnsWhenEverybodyHasTextedStop(t *testing.T) {
	t.Parallel()
	ana, ben := sitetest.Person("ana", 101, "science"), sitetest.Person("ben", 102, "science")
	ana.Groups = []string{"wardens"}
	s := sitetest.Start(t, sitetest.Options{People: []contacts.Person{ana, ben, sitetest.Person("cy", 103, "library")}})
	preview := func(more string) string {
		return s.As(auth.Director).Post("/alerts/preview", `{"zones": ["science"], `+more+`}`).Expect(200).Body
	}
	const hold, warning = `"action": "hold"`, "has texted STOP"
	s.Reply("ana", "STOP")
	s.NotContains(preview(hold), warning)
	s.Contains(preview(`"advisory": true, "detail": "Meet at noon.", "groups": ["wardens"]`), warning)

	s.Reply("ben", "STOP")
	s.Contains(preview(hold), "No texts will go out", warning)
	s.Contains(preview(hold+`, "channels": ["sms"]`), warning, "This reaches nobody")
	s.NotContains(preview(hold+`, "channels": ["email"]`), warning)
	s.NotContains(preview(`"action": "secure"`), warning) // it also reaches the rest of the site

	s.Reply("ben", "START")
	s.NotContains(preview(hold), warning)
}
