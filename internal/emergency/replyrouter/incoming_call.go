package replyrouter

import (
	"context"
	"fmt"

	"github.com/tocsin/tocsin/internal/alerting/alerts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/notify"
)

var _ notify.CallAnswerer = (*Router)(nil)

// What a caller hears around the alerts themselves. 911 is spaced so that it is read digit by digit.
var (
	callGreeting   = localizedText{"This is %s alerts.", "Alertas de %s."}
	nothingInForce = localizedText{"No protective action is in force.", "No hay ninguna orden de protección vigente."}
	latestMessage  = localizedText{"The latest message was sent at %s.", "El último mensaje se envió a las %s."}
	callEnding     = localizedText{
		"This is a recording, and nobody is listening. If you need help, hang up and call 9 1 1.",
		"Esto es una grabación y nadie escucha. Si necesita ayuda, cuelgue y llame al 9 1 1.",
	}
)

// AnswerCall implements notify.CallAnswerer. Somebody on the roster hears of their own site, in their language.
// Anybody else hears of every site, in English and then Spanish.
func (i *Router) AnswerCall(_ context.Context, number string) (answer []notify.Content, err error) {
	roster, err := directory.Current(i.DB)
	if err != nil {
		return nil, err
	}
	people, err := roster.WithPhone(i.DB, number)
	if err != nil {
		return nil, err
	}
	zones, _, err := roster.ZonesAt(i.DB, number, "")
	if err != nil {
		return nil, err
	}
	household, err := roster.HouseholdAt(i.DB, number, "")
	if err != nil {
		return nil, err
	}
	languages := []string{"en", "es"}
	if len(people) > 0 {
		languages = []string{people[0].Language}
	}
	for _, language := range languages {
		var news alerts.CallerNews
		if household.OffSiteOnly() {
			news, err = i.Gate.ForGuardianCaller(i.DB, household.StudentZones, language)
		} else {
			news, err = i.Gate.ForCaller(i.DB, zones, language)
		}
		if err != nil {
			return nil, err
		}
		answer = append(answer, callGreeting.spoken(language, i.Gate.Site.Name))
		if answer = append(answer, news.InForce...); len(news.InForce) == 0 {
			answer = append(answer, nothingInForce.spoken(language))
		}
		if !news.LatestAt.IsZero() {
			answer = append(answer, latestMessage.spoken(language, news.LatestAt.In(i.Gate.Site.Location).Format("3:04 PM")), news.Latest)
		}
		answer = append(answer, callEnding.spoken(language))
	}
	return answer, nil
}

// spoken fills in the text, and labels it with the language that it is really in.
func (s localizedText) spoken(language string, values ...any) notify.Content {
	if language != "es" {
		language = "en"
	}
	return notify.Content{Language: language, Text: fmt.Sprintf(s.forLanguage(language), values...)}
}
