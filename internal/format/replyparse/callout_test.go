package replyparse

import (
	"testing"
	"time"
)

// calloutRules are model-labelled. A zero Answer means that the text is not one.
var calloutRules = []struct {
	rule  string
	want  Answer
	texts []string
}{
	{"1 or yes accepts", Answer{Verb: Accept}, []string{
		"1", " 1. ", "１", "1️⃣", "#1", "YES", "Sí", "accept", "I accept", "1 on my way", "yes, thanks",
		"sí, voy en camino",
	}},
	{"2 or no declines", Answer{Verb: Decline}, []string{
		"2", "NO", "decline", "no thanks", "2 - sorry, out of town", "no puedo", "no I can't", "No, I can’t make it",
	}},
	{"a and I are not codes when they are words", Answer{Verb: Accept}, []string{
		"1 a few minutes late", "yes I can", "yes I will be there", "1 I'm coming", "1 I am on my way", "1 a bit late",
	}},
	{"a number after the verb is minutes", Answer{Verb: Accept, ETA: 20 * time.Minute}, []string{
		"1 20 min", "1, 20", "1,20", "1 20", "1-20", "1 20m", "1 eta 20 mins", "1 ETA: 20", "sí 20 minutos",
		"1 ~20min", "yes be there in twenty minutes", "1 15-20 min", "1 20 minutes out", "sí, estoy a 20 minutos",
	}},
	{"an ETA may be in hours", Answer{Verb: Accept, ETA: time.Hour}, []string{
		"yes 1 hour", "1 1h", "1 an hour", "sí una hora",
	}},
	{"an ETA may mix units", Answer{Verb: Accept, ETA: 90 * time.Minute}, []string{
		"1 1h30", "1 1 hr 30 min", "1 1.5 hours", "1 an hour and a half", "sí hora y media",
	}},
	{"an ETA may be 14 days", Answer{Verb: Accept, ETA: maxETA}, []string{"1 14 days", "1 336h"}},
	{"a letter names the post", Answer{Verb: Accept, Code: "B"}, []string{
		"1B", "1 b", "1-b", "B1", "b 1", "yes b", "1b omw",
	}},
	{"a names a post too", Answer{Verb: Accept, Code: "A"}, []string{"1A", "1 a", "1 a on my way"}},
	{"so does I", Answer{Verb: Decline, Code: "I"}, []string{"2 i", "2I"}},
	{"a post can be declined", Answer{Verb: Decline, Code: "A"}, []string{"2 a", "A2", "2a sorry"}},
	{"a code and an ETA", Answer{Verb: Accept, Code: "B", ETA: 20 * time.Minute}, []string{
		"1 b 20 min", "B1 20", "1b20",
	}},
	{"x before a time is a post", Answer{Verb: Accept, Code: "X", ETA: 20 * time.Minute}, []string{"1 x 20 min"}},
	{"a quantity and an ETA", Answer{Verb: Accept, Quantity: 3, ETA: 45 * time.Minute}, []string{
		"1 x3 45 min", "1 3 units 45 min", "1 ×3 45", "1 45 min x3", "yes three engines in 45 minutes",
		"1 45 min 3 crews",
	}},
	{"a quantity is not part of the ETA", Answer{Verb: Accept, Quantity: 2, ETA: time.Hour}, []string{
		"yes 2 engines, 1 hour", "yes 1 hour, 2 engines",
	}},
	{"everything at once", Answer{Verb: Accept, Code: "C", Quantity: 2, ETA: 5 * time.Minute}, []string{
		"1c x2 5 min",
	}},
	{"checking in", Answer{Verb: CheckIn}, []string{
		"HERE", "IN", "checked in", "check-in", "aquí", "I'm here", "here at the EOC",
	}},
	{"checking out", Answer{Verb: CheckOut}, []string{"OUT", "checking out", "check-out", "checked out, thanks"}},

	{"other numbers are not answers", Answer{}, []string{"10", "12", "0", "3", "1.5", "1:30", "1/2 hour", "21"}},
	{"an amount alone is not an answer", Answer{}, []string{
		"2 min", "1 hour", "2 engines", "2-3 hours", "in 20 min", "in 204",
	}},
	{"replies to an alert are not answers", Answer{}, []string{
		"ok", "help", "not safe", "no help needed", "yes I'm safe", "yes I'm ok", "no I'm fine", "no estoy bien", "👍",
		"Liked “Reply 1 to accept”", "",
	}},
	{"danger is never an answer", Answer{}, []string{
		"1 person hurt", "2 trapped", "2 sick", "yes help", "1 911", "yes 2 ambulances", "yes come now",
		"yes send 2 officers",
	}},
	{"a sentence that only starts like one is not an answer", Answer{}, []string{
		"no one is here", "no problem", "no idea", "1 more thing", "out of town", "in traffic", "I'm in", "I'm out",
		"2 people",
	}},
	{"doubt and contradiction are not answers", Answer{}, []string{
		"1?", "yes I can't", "no I can", "1 no", "1 or 2", "2 20 min", "1 a b", "1 20 min 30 min", "yes maybe",
	}},
	{"an amount that cannot be used spoils the answer", Answer{}, []string{
		"1 15 days", "1 99999 days", "1 99999999999999999999", "1 x0", "1 x1000", "1 x1.5", "1 5pm", "1 5:30",
		"1 30 s",
	}},
}

func TestCallout(t *testing.T) {
	for _, c := range calloutRules {
		t.Run(c.rule, func(t *testing.T) {
			for _, text := range c.texts {
				if got, ok := ParseCalloutReply(text); got != c.want || ok != (c.want != Answer{}) {
					t.Errorf("Callout(%q) = %+v, %t, want %+v", text, got, ok, c.want)
				}
			}
		})
	}
}
