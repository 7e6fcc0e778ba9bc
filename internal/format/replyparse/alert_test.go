package replyparse

import (
	"strings"
	"testing"
)

const sentAlert = `Lockdown! Science Building. There is an active shooter. Reply OK, NEED for help, RED or MEDICAL.`

// alertRules are model-labelled.
var alertRules = []struct {
	rule  string
	want  Meaning
	texts []string
}{
	{"the keywords acknowledge in any case, spacing or punctuation", Safe, []string{
		"OK", "ok", " Ok. ", "okay!!", "O.K.", "o k", "okkk", "k", "SAFE", "safe\n", "S A F E", `"OK"`, "*safe*",
		"ＯＫ", "o\u200bk", "YES", "ok :)",
	}},
	{"plain statements acknowledge", Safe, []string{
		"I'm safe", "I’m safe", "I´m ok", "im safe", "I am safe, thanks", "we're all ok", "all good",
		"everyone is fine", "safe and sound", "Yes, I'm fine thank you", "ok got it", "safe for now",
		"all accounted for",
	}},
	{"Spanish acknowledges", Safe, []string{
		"estoy bien", "a salvo", "¡Estoy a salvo!", "Sí", "estamos todos bien, gracias", "todo bien", "estoy segura",
		"fuera de peligro",
	}},
	{"a thumbs-up acknowledges in any skin tone", Safe, []string{"👍", "👍🏿", "👍🏻👍🏻", "👍\ufe0f", "ok 👍🏽", "✅", "🆗"}},
	{"a simple location is harmless", Safe, []string{
		"safe in room 204", "Safe, room #204B", "ok in B204", "safe at home", "I'm safe in the library",
		"safe, hiding in 204, door locked", "a salvo en el salón 12", "ok, off campus",
	}},
	{"denying a danger is harmless", Safe, []string{
		"I'm ok, no help needed", "safe, don't need help", "ok I do not need any help", "we're fine, no one is hurt",
		"safe no injuries", "estoy bien, no necesito ayuda", "not hurt and safe",
		"help not needed, I'm ok", "estoy bien, no estoy en peligro",
	}},
	{"a like acknowledges, whatever it quotes", Safe, []string{
		"Liked “" + sentAlert + "”", `Liked "` + sentAlert + `"`, "Le gustó “" + sentAlert + "”", "Le ha gustado «" + sentAlert + "»",
		"Reacted 👍 to “" + sentAlert + "”", "Reacted 👍🏾 to “" + sentAlert + "”", "👍 to “" + sentAlert + "”",
		"\u200a\u200b👍\u200b to “\u200a" + sentAlert + "\u200a”\u200a", "Reaccionó con 👍 a “" + sentAlert + "”",
		"Liked “Evacuate! To “Lot B”. Reply OK or NEED.”", `Liked "Go to "Lot B". Reply OK or NEED."`,
	}},
	{"no other reaction is read, nor what it quotes", Unclear, []string{
		"Disliked “" + sentAlert + "”", "Questioned “" + sentAlert + "”", "Removed a like from “" + sentAlert + "”",
		"Loved “" + sentAlert + "”", "Emphasized “" + sentAlert + "”", "Laughed at “OK”", "No le gustó “" + sentAlert + "”",
		"Reacted 👎 to “" + sentAlert + "”", "👎🏽 to “" + sentAlert + "”", "Removed 👍 from “" + sentAlert + "”",
		"Eliminó un Me gusta de “" + sentAlert + "”", "❤️ to “" + sentAlert + "”", "Liked “Lockdown! Reply OK or NEED",
	}},
	{"what a person adds to a reaction, or quotes themselves, is read", Help, []string{
		"Liked “" + sentAlert + "” but we are trapped", "Liked “Hold!” someone yelled “help”", "🆘 to “" + sentAlert + "”",
		"he yelled “I have a gun”",
	}},
	{"the keywords ask for help", Help, []string{
		"NEED", "help", "HELP!!!", "help?", "heeelppp", "H E L P", "hlep", "SOS", "S.O.S.", "911", "9-1-1", "🆘",
		"ｈｅｌｐ", "ayuda", "¡Ayúdenme!", "auxilio", "socorro", "urgent",
	}},
	{"negated safety asks for help", Help, []string{
		"Not safe", "not ok", "NOT OKAY", "not-ok", "not... safe", "no estoy bien", "no estamos a salvo", "unsafe",
		"I don't feel safe", "I don’t think we're safe", "we aren't ok", "nobody is safe", "not really ok", "not good",
		"no me siento segura", "I'm ok but Sam is not", "not green", "not 👍", "far from ok",
	}},
	{"danger outweighs safety", Help, []string{
		"we're trapped", "ok but trapped", "safe for now, shooter is outside", "ok. no, help needed", "ok no help yet",
		"green but one missing", "I can't get out", "he's outside the door", "estamos atrapados", "stop help",
		"I'm driving and someone is shooting", "nobody hurt except Sam", "I don't need help but Sam does",
	}},
	{"an injury is medical", Medical, []string{
		"MEDICAL", "médico", "ok but my friend is bleeding", "I've been shot", "can't breathe", "1 person hurt",
		"red, one injured", "need an ambulance", "hay un herido", "not hurt, Sam is bleeding",
	}},
	{"a negated word of health is never a denial of injury", Medical, []string{"он не дышит", "不能呼吸", "숨을 못 쉬어요", "not breathing"}},
	{"other people who are somewhere else are not accounted for", Unclear, []string{
		"ok, Sam in the bathroom", "safe. friends at the gym", "ok, two students went home",
	}},
	{"a green card", Green, []string{
		"GREEN", "verde", "green card room 204", "Green, all accounted for", "ok green", "🟢",
	}},
	{"a red card outweighs a green", Red, []string{
		"RED", "rojo", "red room 204", "red, 2 missing", "green no red", "🔴",
	}},
	{"a question is not an answer, even without its mark", Unclear, []string{
		"is it safe?", "ok?", "ok？", "safe to leave?", "¿estoy a salvo", "is it safe", "are we safe", "am I ok",
		"is everyone ok", "es seguro", "is this a drill?", "stop?", "yes?", "ok❓",
	}},
	{"automatic replies say nothing", Unclear, []string{
		"I’m driving with Focus turned on. I’ll see your message when I get where I’m going.",
		"(I’m not receiving notifications. If this is urgent, reply “urgent” to send a notification through.)",
		"I'm driving - Sent from My Car", "Driving, can't text. If this is an emergency, call 911.",
		"Estoy conduciendo. Si es urgente, responde “urgente”.", "Sorry, I can't talk right now",
	}},
	{"one unknown word spoils safety", Unclear, []string{
		"ok but", "I was safe", "stay safe", "safe I think", "ok I'll try", "safe 😭", "ok :(", "ok 👎", "ok 也许",
		"ok in 5", "ok 2", "≠ ok", "No, I'm fine", "no im fine", "no, estoy bien", "ok \xff",
	}},
	{"harmless words alone do not acknowledge", Unclear, []string{
		"", " ", "...", "thanks", "in room 204", "I'm in the fine arts building", "in the green room", "in building K",
		"no help needed", "in the safe room", "👎",
	}},
	{"answers to a callout are not about an alert", Unclear, []string{"1", "2", "no", "1 20 min", "here", "out"}},
	{"Twilio's one-word keywords opt out", Stop, []string{
		"STOP", "stop.", " Stop ", "STOPALL", "unsubscribe", "cancel", "end", "quit", "revoke", "optout",
	}},
	{"Twilio's one-word keywords opt in", Start, []string{"START", "unstop"}},
	{"a keyword among other words is not one", Unclear, []string{
		"stop him", "make it stop", "cancel class", "stop 😭", "start running", "Liked “Reply STOP” stop",
	}},
	{"an overlong text is never safe", Unclear, []string{strings.Repeat("ok ", maxText)}},
	{"an overlong text can still ask for help", Help, []string{"help " + strings.Repeat("ok ", maxText)}},
}

func TestAlert(t *testing.T) {
	for _, c := range alertRules {
		t.Run(c.rule, func(t *testing.T) {
			for _, text := range c.texts {
				if got := ParseAlertReply(text); got != c.want {
					t.Errorf("Alert(%.200q) = %s, want %s", text, got, c.want)
				}
			}
		})
	}
}

func TestMeaningsAreGrouped(t *testing.T) {
	type groups struct{ needsHelp, acknowledges bool }
	for meaning, want := range map[Meaning]groups{
		Safe: {acknowledges: true}, Green: {acknowledges: true},
		Help: {needsHelp: true}, Red: {needsHelp: true}, Medical: {needsHelp: true},
		Stop: {}, Start: {}, Unclear: {},
	} {
		if got := (groups{meaning.NeedsHelp(), meaning.Acknowledges()}); got != want {
			t.Errorf("%s is %+v, want %+v", meaning, got, want)
		}
	}
}

func TestIsYesTakesOnlyTheOneWord(t *testing.T) {
	for text, want := range map[string]bool{
		"YES": true, " yes. ": true, "yes?": false, "yes I can": false, "sí": false, "yeah": false, "": false,
	} {
		if got := IsYes(text); got != want {
			t.Errorf("IsYes(%q) = %t, want %t", text, got, want)
		}
	}
}

func TestEveryPhraseIsWrittenAsItIsRead(t *testing.T) {
	for phrase := range vocabulary.categories {
		if read := strings.Join(normalizeKeywords(tokenize(fold(phrase))), " "); read != phrase {
			t.Errorf("%q can never match, since it is read as %q", phrase, read)
		}
	}
}
