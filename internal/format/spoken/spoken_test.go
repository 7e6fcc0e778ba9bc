package spoken_test

import (
	"math/rand/v2"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/tocsin/tocsin/internal/format/spoken"
)

func check(t *testing.T, language string, cases [][2]string) {
	t.Helper()
	for _, c := range cases {
		if got := spoken.Text(language, c[0]); got != c[1] {
			t.Errorf("%q is said as\n%q, want\n%q", c[0], got, c[1])
		}
	}
}

func TestEnglish(t *testing.T) {
	check(t, "en", [][2]string{
		{"Call 911. Dial 9-1-1, or call 988.", "Call nine one one. Dial nine one one, or call nine eight eight."},
		{"Go to Bldg. A now. Leave the Science Bldg. Stay out.", "Go to building eigh now. Leave the Science building. Stay out."},
		{"Rm 204, Rm. 911, room #1215B and Room 300", "room 2 oh 4, room 9 11, room 12 15 B and Room 3 hundred"},
		{"Rooms 101-110 and 12. Avoid B-204.", "Rooms 1 oh 1 through 1 10 and 12. Avoid B 2 oh 4."},
		{"Room 12, 805-555-0100", "Room 12, eight zero five, five five five, zero one zero zero"},
		{"Until 4:30 p.m. Stay in until 8 a.m. tomorrow.", "Until 4 30 P M. Stay in until 8 eigh M tomorrow."},
		{"At 9:05AM, 3:00, 10:00 am or 15:45.", "At 9 oh 5 eigh M, 3 o'clock, 10 eigh M or 3 45 P M."},
		{"Closed 2-4pm and 8am - 9:30am.", "Closed 2 to 4 P M and 8 eigh M to 9 30 eigh M."},
		{"(805) 555-0100 ext. 12", "eight zero five, five five five, zero one zero zero extension one two"},
		{"1-800-555-0199 or 555-0100 x204", "one, eight zero zero, five five five, zero one nine nine or " +
			"five five five, zero one zero zero extension two zero four"},
		{"Text +18055550100.", "Text one, eight zero five, five five five, zero one zero zero."},
		{"See https://www.example.edu/campus-alerts?x=1.", "See example dot E D U slash campus dash alerts."},
		{"Write to help@Example.org, now", "Write to help at example dot org, now"},
		{"DRILL. This is NOT a fire. RUN!", "drill. This is not a fire. run!"},
		{"THERE IS A FIRE IN THE GYM. IT IS REAL. I AM OK. DON'T GO", "there is A fire in the gym. it is real. I am okay. don't go"},
		{"The EOC, UCLA PD and IT have an AED.", "The E O C, U C L eigh P D and I T have an eigh E D."},
		{"Meet Dr. Lee at St. Mary's on Oak Dr. Use N. Main St. today.", "Meet doctor Lee at saint Mary's on Oak drive. " +
			"Use north Main street today."},
		{"Lot A and the 3RD Fl. close in 10min, for 1 hr.", "Lot eigh and the 3rd floor close in 10 minutes, for 1 hour."},
		{"Door #4 w/ Mr. Ray on Fri. Oct. 3, e.g. at 105°F.",
			"Door number 4 with mister Ray on Friday. October 3, for example at 105 degrees."},
	})
}

func TestSpanish(t *testing.T) {
	check(t, "es-MX", [][2]string{
		{"Llame al 911.", "Llame al nueve uno uno."},
		{"SIMULACRO. ¡EVACUACIÓN! NO SE VAYA", "simulacro. ¡evacuación! no se vaya"},
		{"Vaya al Edif. B, salón 204, con la Sra. Ruiz.", "Vaya al edificio B, salón 204, con la señora Ruiz."},
		{"Hasta las 4:30 p. m. o la 1 a.m.", "Hasta las 4 y 30 de la tarde o la una de la mañana."},
		{"A las 20:00, por 15 min.", "A las 8 de la noche, por 15 minutos."},
		{"Tel. 805-555-0100, ext. 12", "teléfono ocho cero cinco, cinco cinco cinco, cero uno cero cero, extensión uno dos"},
		{"Vea example.edu/alertas", "Vea example punto E D U diagonal alertas"},
	})
}

func TestOrdinaryTextIsLeftAlone(t *testing.T) {
	for language, texts := range map[string][]string{
		"en": {
			"Lockdown! Science Building. Locks, Lights, Out of Sight!",
			"A fire is near the 2nd and 21st floors. No. Stay out of the sun.",
			"About 1,911 people, $911, a 6.4 quake, 250 students, 10-15 minutes, 12 amps and the year 2027.",
			"Stay inside.Use the stairs. He sat. It is apt to flood on I-5.",
		},
		"es": {"¡Evacuación! Al pabellón. No se acerque a la 2.ª planta. Se ha ido el ave"},
		"vi": {"Gọi 911, Bldg A"},
	} {
		for _, text := range texts {
			check(t, language, [][2]string{{text, text}})
		}
	}
}

func TestNoInstructionIsLostAmongOddText(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	pieces := strings.Fields(`Room Rm. 911 204 0 000 - – : . , # & @ / ( ) A B p.m. am 4:30
		www. http:// .edu x St. Dr. É ñ ’ ° 805 555-0100`)
	junk := func() (text string) {
		for range random.IntN(7) {
			text += pieces[random.IntN(len(pieces))] + strings.Repeat(" ", random.IntN(2))
		}
		return text
	}
	for range 3000 {
		text := junk() + " do not leave " + junk()
		for _, language := range []string{"en", "es"} {
			if got := spoken.Text(language, text); !strings.Contains(got, " do not leave ") || !utf8.ValidString(got) {
				t.Fatalf("in %s, %q is said as %q", language, text, got)
			}
		}
	}
}
