package spoken

import (
	"cmp"
	"strconv"
	"strings"
)

// A language holds the words and habits of one language. The keys of its tables are in lower case.
type language struct {
	digits []string
	// letterA is how to write the letter so that it is not read as a word.
	letterA                       string
	through, until, extensionWord string
	// symbols is for running text, and addressSymbols for web and email addresses.
	symbols, addressSymbols map[string]string
	// abbreviations are never words. The other tables need a sign that one is meant.
	abbreviations, beforeNumber, afterNumber, withPeriod map[string]string
	// initialisms are spelled out when they are in capitals, although they have a vowel.
	initialisms map[string]bool
	// time takes a half of "a" or "p", or "" if there is none.
	time func(hour, minute int, half string) string
	room func(digits string) string
}

var languages = map[string]*language{"en": &english, "es": &spanish}

const commonInitialisms = "ada aed atm ems emt eoc er esl faq fbi icu id ics pa pio pta pto sro suv url usa usgs"

var english = language{
	digits:  strings.Fields("zero one two three four five six seven eight nine"),
	letterA: "eigh", through: "through", until: "to", extensionWord: "extension",
	symbols:        tableOf("@=at #=number w/=with w/o=without °f=degrees °c=degrees_Celsius °=degrees"),
	addressSymbols: tableOf(".=dot /=slash -=dash _=underscore @=at"),
	abbreviations: tableOf(`bldg=building bldgs=buildings rm=room rms=rooms flr=floor dept=department ctr=center aud=auditorium
		ave=avenue blvd=boulevard rd=road hwy=highway pkwy=parkway ln=lane rte=route apt.=apartment pkg=parking
		elem=elementary univ=university approx=approximately immed=immediately evac=evacuation emerg=emergency
		pls=please plz=please thru=through asap=as_soon_as_possible etc=et_cetera mph=miles_per_hour
		nw=northwest ne=northeast sw=southwest se=southeast mr=mister mrs=missus ok=okay
		tue=Tuesday tues=Tuesday thu=Thursday thur=Thursday thurs=Thursday fri=Friday`),
	beforeNumber: tableOf(`no.=number fl=floor ste=suite jan=January feb=February mar=March apr=April jun=June jul=July
		aug=August sep=September sept=September oct=October nov=November dec=December`),
	afterNumber: tableOf("min=minutes mins=minutes hr=hours hrs=hours sec=seconds ft=feet mi=miles yd=yards yds=yards fl=floor"),
	withPeriod:  tableOf("mon=Monday wed=Wednesday sat=Saturday prof=professor ofc=officer sgt=sergeant lt=lieutenant mt=mount"),
	initialisms: setOf(commonInitialisms + " eta ra"),
	time:        englishTime,
	room:        englishRoom,
}

var spanish = language{
	digits:  strings.Fields("cero uno dos tres cuatro cinco seis siete ocho nueve"),
	letterA: "A", through: "a", until: "a", extensionWord: "extensión",
	symbols:        tableOf("&=y @=arroba #=número °f=grados_Fahrenheit °c=grados_centígrados"),
	addressSymbols: tableOf(".=punto /=diagonal -=guion _=guion_bajo @=arroba"),
	abbreviations: tableOf(`edif=edificio bldg=edificio rm=salón depto=departamento dpto=departamento av=avenida avda=avenida
		ave.=avenida blvd=bulevar núm=número nro=número nº=número tel=teléfono aprox=aproximadamente etc=etcétera
		sr=señor sra=señora srta=señorita dra=doctora ud=usted uds=ustedes mph=millas_por_hora ok=okey`),
	beforeNumber: tableOf("no.=número num=número"),
	afterNumber:  tableOf("min=minutos mins=minutos h=horas hr=horas hrs=horas seg=segundos km=kilómetros"),
	//nolint:misspell // Spanish
	withPeriod:  tableOf("prof=profesor lun=lunes mié=miércoles jue=jueves vie=viernes sáb=sábado dom=domingo"),
	initialisms: setOf(commonInitialisms),
	time:        spanishTime,
	room:        func(digits string) string { return digits },
}

func englishTime(hour, minute int, half string) string {
	said := strconv.Itoa(hour)
	switch {
	case minute >= 10:
		said += " " + strconv.Itoa(minute)
	case minute > 0:
		said += " oh " + strconv.Itoa(minute)
	case half == "":
		said += " o'clock"
	}
	if half == "" {
		return said
	}
	return said + " " + strings.ToUpper(half) + "M"
}

func spanishTime(hour, minute int, half string) string {
	said := strconv.Itoa(hour)
	if hour == 1 {
		said = "una"
	}
	if minute > 0 {
		said += " y " + strconv.Itoa(minute)
	}
	switch {
	case half == "":
		return said
	case half == "a" && hour != 12:
		return said + " de la mañana"
	case half == "p" && hour%12 < 7:
		return said + " de la tarde"
	default:
		return said + " de la noche"
	}
}

// englishRoom says a room in pairs of digits, as in "two oh four" and "twelve fifteen".
func englishRoom(digits string) string {
	if len(digits) < 3 || strings.HasSuffix(digits, "000") {
		return digits
	}
	floor, room := digits[:len(digits)-2], digits[len(digits)-2:]
	switch {
	case room == "00":
		room = "hundred"
	case room[0] == '0':
		room = "oh " + room[1:]
	}
	return cmp.Or(strings.TrimLeft(floor, "0"), "oh") + " " + room
}
