package replyparse

import (
	"slices"
	"strings"
	"time"
)

// A Verb is what somebody does about a callout.
type Verb string

// The verbs.
const (
	Accept   Verb = "accept"
	Decline  Verb = "decline"
	CheckIn  Verb = "check_in"
	CheckOut Verb = "check_out"
	EnRoute  Verb = "en_route" // mutual aid has set out
)

// An Answer is a reply to a callout. What the reply leaves out is zero.
type Answer struct {
	Verb Verb
	// Code is the capital letter of the position that is accepted or declined.
	Code string
	// ETA is at most 14 days, and Quantity at most 999. Only Accept has them.
	ETA      time.Duration
	Quantity int
}

// "I'm in" and "I'm out" are left out, since they as often mean yes and no.
var verbs = newPhraseTable(map[Verb]string{
	Accept:  `1|yes|yeah|yep|accept|accepted|si|acepto|aceptar, i accept`,
	Decline: `2|no|nope|decline|declined|rechazo|rechazar, i decline`,
	CheckIn: `here|in|checkin|arrived|aqui|llegue|presente, check|checked|checking in, check|checked - in,
		im here, i am here, estoy aqui, ya llegue, ya estoy aqui`,
	CheckOut: `out|checkout|salida, check|checked|checking|signing out, check|checked - out`,
	EnRoute:  `enroute, en route, en - route, en camino`,
})

const courtesies = `thanks|thx|gracias|sorry, thank you, lo siento`

// allowedFillers are the phrases that may follow each verb without changing its meaning. "Come" and "send" are not
// allowed alone, because they could be requests for help.
var allowedFillers = map[Verb]phraseTable[Verb]{
	Accept: newPhraseTable(map[Verb]string{Accept: courtesies + `, yes|si|accept|acepto, im|ill, be there,
		i accept|can|will|am|m, we can|will|are, can|will do|come|send, i|we can|will come|send,
		coming|omw|enroute|leaving|responding|arriving|available|sending,
		on my|the|our way, en route, make it, now|soon|asap|shortly|late|running|away|out|and|with,
		eta|in|about|around|approx|within|~, a few|couple minutes|mins|min, a bit|little,
		puedo|voy|vamos|llego|llegamos|estoy|ya|en|unos|camino|tarde|con, y llego|voy, estoy a, para alla, 👍`}),
	Decline: newPhraseTable(map[Verb]string{Decline: courtesies + `, no|decline|im, i am, cant|cannot|unable|unavailable,
		i cant|cannot, can not, i can not, not available, cant|cannot come, cant|cannot make it, i cant|cannot come,
		i cant|cannot make it, away|today|tonight, out of town|state, on vacation|leave, too far,
		puedo, puedo ir, estoy fuera, de viaje|vacaciones`}),
	CheckIn:  newPhraseTable(map[Verb]string{CheckIn: courtesies + `, now|ya, at|in eoc, at|in the eoc`}),
	EnRoute:  newPhraseTable(map[Verb]string{EnRoute: courtesies + `, now|ya`}),
	CheckOut: newPhraseTable(map[Verb]string{CheckOut: courtesies + `, now|ya`}),
}

// ParseCalloutReply parses a reply to a callout. It returns false unless it understands every word, since "1 person hurt" must
// not accept a position and "no problem" must not decline one. A text that Alert classifies as needing help is never
// an answer.
func ParseCalloutReply(text string) (Answer, bool) {
	if ParseAlertReply(text).NeedsHelp() {
		return Answer{}, false
	}
	words := slices.DeleteFunc(tokenize(fold(text)), func(word string) bool { return word == comma })
	for len(words) > 0 && words[0] == dash {
		words = words[1:]
	}
	var answer Answer
	if len(words) > 1 && isLetter(words[0]) && isNumber(words[1]) {
		answer.Code, words = strings.ToUpper(words[0]), words[1:]
	}
	verb, length := verbs.match(words)
	if length == 0 {
		return Answer{}, false
	}
	answer.Verb = verb
	for words = words[length:]; len(words) > 0; words = words[length:] {
		if length = answer.readDetail(words); length == 0 {
			return Answer{}, false
		}
	}
	return answer, true
}

// readDetail reads one detail from the start of words and returns its length, or 0 if there is none that fits.
func (a *Answer) readDetail(words []string) int {
	if words[0] == dash {
		return 1
	}
	if a.Verb == Accept {
		if quantity, length := readQuantity(words); length > 0 && a.Quantity == 0 {
			a.Quantity = quantity
			return length
		}
		if eta, length := readETA(words); length > 0 && a.ETA == 0 {
			a.ETA = eta
			return length
		}
	}
	_, length := allowedFillers[a.Verb].match(words)
	if a.startsWithCode(words, length) {
		a.Code = strings.ToUpper(words[0])
		return 1
	}
	return length
}

// startsWithCode reports whether words start with a position's letter, given the length of any filler that starts
// there.
func (a *Answer) startsWithCode(words []string, fillerLength int) bool {
	// After an amount, a letter is more likely a unit that we do not know: "1 30 s".
	if a.Verb != Accept && a.Verb != Decline || a.Code != "" || a.ETA != 0 || a.Quantity != 0 {
		return false
	}
	if words[0] == "x" && len(words) > 1 && isNumber(words[1]) {
		_, timeLength := timeUnits.match(words[2:])
		return timeLength > 0 // otherwise it is a quantity that could not be used
	}
	return isLetter(words[0]) && fillerLength == 0
}
