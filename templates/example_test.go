package templates_test

import (
	"fmt"
	"log"
	"testing/fstest"

	"github.com/tocsin/tocsin/notify"
	"github.com/tocsin/tocsin/protocols"
	"github.com/tocsin/tocsin/templates"
)

// This program renders a Lockdown and prints the text message in each language.
// Message.Versions also has the email and the PA announcement. Texts drop accents that the SMS alphabet lacks.
func Example() {
	library, err := templates.Load(nil)
	if err != nil {
		log.Fatal(err)
	}
	message, err := library.Render(templates.Draft{
		Kind:   templates.Instruction,
		Chain:  protocols.Chain{{Action: protocols.Lockdown}},
		Places: []string{"Science Building"},
		Sender: "Example College",
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, version := range message.Versions {
		if version.Channel == notify.SMS {
			fmt.Printf("[%s] %s\n", version.Content.Language, version.Content.Text)
		}
	}
	// Output:
	// [en] Example College: Lockdown! Science Building. Locks, Lights, Out of Sight!
	// [es] Example College: ¡Cierre de emergencia! Science Building. ¡Pongan llave, apaguen luces, escondanse!
}

// Add a template of your own, and fill in its blank. To read the files from a folder, pass os.DirFS to Load.
func ExampleLoad() {
	library, err := templates.Load(fstest.MapFS{"en.toml": {Data: []byte(`
[templates.boil-water]
title = "Boil water"
text = "Boil tap water at {place} until {time}."
blanks = { time = "when the notice ends" }
`)}})
	if err != nil {
		log.Fatal(err)
	}

	draft := templates.Draft{Kind: templates.Advisory, Template: "boil-water", Places: []string{"Main Campus"}}
	_, err = library.Render(draft)
	fmt.Println(err)

	draft.Fills = []templates.Fill{{Name: "time", Value: "noon on Friday"}}
	message, err := library.Render(draft)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(message.Text)
	// Output:
	// the blank {time} is not filled: give when the notice ends
	// Boil tap water at Main Campus until noon on Friday.
}

// Check any English text against the 27/9/3 rule: 27 words, about 9 seconds and 3 points.
func ExampleMeasureText() {
	measure := templates.MeasureText("The gym is closed. A pipe broke. Use the north door. Classes continue.")
	fmt.Println(measure.Words, "words,", measure.Points, "points")
	for _, excess := range measure.Excesses() {
		fmt.Println(excess)
	}
	// Output:
	// 13 words, 4 points
	// The message makes 4 points and the limit is 3: keep what matters most, and send the rest as an update.
}

// Catch a placeholder that somebody forgot to replace.
func ExampleCheck() {
	_, err := templates.Check("the message", "Avoid [building name] until further notice.", 160)
	fmt.Println(err)
	// Output: the message still has the placeholder "[building name]": write the real words, or remove it
}
