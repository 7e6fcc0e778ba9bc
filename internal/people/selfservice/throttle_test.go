package selfservice_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

func TestOneNumberGetsACodeAMinuteAndFourADay(t *testing.T) {
	s := start(t, sitetest.Options{})
	links := []string{s.link("ana"), s.link("cy")}
	for i := range 4 {
		s.code(links[i%2], newPhone)
		s.add(links[1-i%2], newPhone).Expect(http.StatusUnprocessableEntity, "Try again later")
		s.Advance(time.Minute)
	}
	s.Restart(0)
	s.add(links[0], newPhone).Expect(http.StatusUnprocessableEntity)
	expect(t, "texts", len(s.textsTo(newPhone)), 4)
	s.Advance(24 * time.Hour)
	s.code(s.link("ana"), newPhone)
}

func TestOnePersonSendsSixCodesADay(t *testing.T) {
	s := start(t, sitetest.Options{})
	link := s.link("ana")
	for i := range 6 {
		s.code(link, fmt.Sprint("+1805555016", i))
	}
	s.add(link, newPhone).Expect(http.StatusUnprocessableEntity, "Try again later")
	s.code(s.link("cy"), newPhone)
	expect(t, "messages, since a minute's errands share one", s.count(`SELECT COUNT(*) FROM messages`), 2)
}

func TestTheSiteSendsAQuarterOfItsDailyAllowanceInAnHour(t *testing.T) {
	s := start(t, sitetest.Options{Sections: "texts_per_day = 8"})
	var sent []int
	for hour := range 5 {
		for i := range 3 {
			s.text(fmt.Sprintf("+180555501%d%d", hour+5, i), "padres")
		}
		s.Advance(time.Hour)
		sent = append(sent, len(s.Carrier.Texts()))
	}
	expect(t, "texts after each hour", fmt.Sprint(sent), "[2 4 6 8 8]")
	expect(t, "those who joined all the same", s.count(`SELECT COUNT(*) FROM visits`), 15)
	s.Contains(s.Logged(), "self_service.texts_per_day")
}

func TestEmailsHaveTheirOwnAllowance(t *testing.T) {
	s := start(t, sitetest.Options{Sections: "emails_per_day = 8"})
	link := s.link("ana")
	s.NotContains(s.Logged(), "allowance")
	s.link("ben")
	s.Contains(s.Logged(), "self_service.emails_per_day")
	s.code(link, newPhone)
}

func TestAnAlertGoesBeforeWhatIsWaitingToBeConfirmed(t *testing.T) {
	s := start(t, sitetest.Options{SegmentsPerSecond: 1})
	for i := range 4 {
		s.text(fmt.Sprint("+1805555016", i), "padres")
	}
	s.Must(s.Carrier.WaitTexts(s.Context(), 1))
	s.director.Issue(`{"action": "secure", "zones": ["main"], "drill": true, "channels": ["sms"]}`)
	s.WaitUntil("the confirmations have given way", func() bool {
		claimed, err := db.One[int](s.DB, `SELECT COUNT(*) FROM deliveries WHERE state = 'sending' AND contact_id NOT LIKE 'visitor%'`)
		s.Must(err)
		return claimed > 0
	})
	for len(s.Carrier.Texts()) < 9 {
		had := len(s.Carrier.Texts())
		s.Time.Advance(3 * time.Second)
		s.Must(s.Carrier.WaitTexts(s.Context(), had+1))
	}
	var order string
	for _, text := range s.Carrier.Texts() {
		order += map[bool]string{true: "c", false: "A"}[strings.Contains(text.Body, "Le enviaremos")]
	}
	expect(t, "the order of confirmations and alerts", order, "cAAAAAccc")
}
