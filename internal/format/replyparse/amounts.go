package replyparse

import (
	"regexp"
	"strconv"
	"time"
)

const (
	day         = 24 * time.Hour
	maxETA      = 14 * day
	maxQuantity = 999
)

var (
	timeUnits = newPhraseTable(map[time.Duration]string{
		time.Minute: `m|min|mins|minute|minutes|minuto|minutos`,
		time.Hour:   `h|hr|hrs|hour|hours|hora|horas`,
		day:         `d|day|days|dia|dias`,
	})
	spokenTimes = newPhraseTable(map[time.Duration]string{
		30 * time.Minute: `half hour, half an hour, a half hour, 1/2 hour|hr|hora, media hora`,
		time.Hour:        `an hour`,
		90 * time.Minute: `an hour and a half, 1 1/2 hours|hour|hrs|hr, hora y media, una|1 hora y media`,
	})
	numberWords = map[string]float64{
		"one": 1, "two": 2, "three": 3, "four": 4, "five": 5, "ten": 10, "fifteen": 15, "twenty": 20, "thirty": 30,
		"un": 1, "una": 1, "dos": 2, "tres": 3, "cuatro": 4, "cinco": 5,
		"diez": 10, "quince": 15, "veinte": 20, "treinta": 30,
	}
	// Ambulances and medics are left out: "yes 2 ambulances" may be asking for them.
	//nolint:misspell // Spanish
	resources = newPhraseTable(map[bool]string{true: `unit|units|engine|engines|truck|trucks|tender|tenders,
		tanker|tankers|ladder|ladders|crew|crews|team|teams|officer|officers|deputies|firefighter|firefighters,
		car|cars|bus|buses|vehicle|vehicles|boat|boats|generator|generators|people|personnel|staff|volunteers,
		unidad|unidades|camion|camiones|equipo|equipos|agente|agentes|bomberos|vehiculo|vehiculos|personas`})

	// Two decimal places would as likely be a time of day, as in "5.30".
	amountPattern = regexp.MustCompile(`^[0-9]{1,5}(\.[0-9]|\.[27]5)?$`)
)

func amountOf(word string) (float64, bool) {
	if !amountPattern.MatchString(word) {
		amount, ok := numberWords[word]
		return amount, ok
	}
	amount, err := strconv.ParseFloat(word, 64)
	return amount, err == nil
}

// readQuantity reads "x3" or "3 units". Its length is 0 if words start with neither.
func readQuantity(words []string) (quantity, length int) {
	marked := words[0] == "x" || words[0] == "×"
	if marked {
		words, length = words[1:], 1
	}
	if len(words) == 0 {
		return 0, 0
	}
	amount, ok := amountOf(words[0])
	_, resourceLength := resources.match(words[1:])
	_, timeLength := timeUnits.match(words[1:]) // "x 20 min" is position X
	if !ok || timeLength > 0 || !marked && resourceLength == 0 {
		return 0, 0
	}
	if quantity = int(amount); quantity < 1 || quantity > maxQuantity || float64(quantity) != amount {
		return 0, 0
	}
	return quantity, length + 1 + resourceLength
}

// readETA reads "20", "20 min", "1h30" or "half an hour", and the later end of
// "10-15 min". Its length is 0 if words start with no such time.
func readETA(words []string) (eta time.Duration, length int) {
	if eta, length = spokenTimes.match(words); length > 0 {
		return eta, length
	}
	if len(words) > 2 && isNumber(words[0]) && (words[1] == dash || words[1] == "to") && isNumber(words[2]) {
		length = 2
	}
	// Units only get smaller, and a number with none is minutes, unless it follows days.
	for previous := maxETA; length < len(words); {
		amount, ok := amountOf(words[length])
		unit, unitLength := timeUnits.match(words[length+1:])
		if unitLength == 0 {
			_, resourceLength := resources.match(words[length+1:])
			unit, ok = time.Minute, ok && isNumber(words[length]) && resourceLength == 0 && previous != day
		}
		if !ok || unit >= previous {
			break
		}
		eta += time.Duration(amount * float64(unit))
		length, previous = length+1+unitLength, unit
	}
	if eta <= 0 || eta > maxETA {
		return 0, 0
	}
	return eta, length
}
