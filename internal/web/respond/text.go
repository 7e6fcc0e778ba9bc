package respond

// pageText is the page's own text in one language. The Spanish is model-written.
type pageText struct {
	Language                        string
	Earlier, Note                   string
	Safe, Help, Green, Red, Medical string
	Thanks, HelpSent                string
	Unknown, TooLong, Failed        string
	Unconfirmed                     string
	GetApp, OpenApp, NotIfForwarded string
}

var english = pageText{
	Language: "en",
	Earlier:  "Earlier",
	Note:     "Where are you, and what do you need? (optional)",
	Safe:     "I am safe",
	Help:     "I need help",
	Green:    "Green card: my group is all here",
	Red:      "Red card: someone is missing or extra",
	Medical:  "Medical card: someone needs care now",
	Thanks:   "Thank you. Your answer was recorded.",
	HelpSent: "Your message was passed to dispatch. Call 911 if you safely can.",
	Unknown:  "This link is not complete. Open it again from the email, or reply to the text. In an emergency, call 911.",
	TooLong:  "Your answer was NOT recorded, because the note is too long. Go back and shorten it.",
	Failed:   "Something went wrong and your answer was NOT recorded. Try again. In an emergency, call 911.",

	GetApp:         "Get alerts on this device",
	OpenApp:        "Open the alerts app",
	NotIfForwarded: "Do this only if the email was sent to you. If it was forwarded, you would be answering for somebody else.",

	Unconfirmed: "We cannot tell whether your answer was recorded. Go back and send it again, which does no harm. " +
		"In an emergency, call 911.",
}

var spanish = pageText{
	Language: "es",
	Earlier:  "Antes",
	Note:     "¿Dónde está y qué necesita? (opcional)",
	Safe:     "Estoy a salvo",
	Help:     "Necesito ayuda",
	Green:    "Tarjeta verde: mi grupo está completo",
	Red:      "Tarjeta roja: falta o sobra alguien",
	Medical:  "Tarjeta médica: alguien necesita atención ya",
	Thanks:   "Gracias. Registramos su respuesta.",
	HelpSent: "Pasamos su mensaje a la central. Llame al 911 si puede hacerlo sin peligro.",
	TooLong:  "NO registramos su respuesta porque la nota es muy larga. Regrese y acórtela.",

	GetApp:         "Recibir alertas en este dispositivo",
	OpenApp:        "Abrir la aplicación de alertas",
	NotIfForwarded: "Hágalo solo si el correo era para usted. Si se lo reenviaron, estaría respondiendo por otra persona.",
}

func textFor(language string) pageText {
	if language == spanish.Language {
		return spanish
	}
	return english
}
