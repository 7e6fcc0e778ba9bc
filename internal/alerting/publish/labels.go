package publish

// labels holds the fixed text of the page and feeds in one language. The Spanish is model-written.
type labels struct {
	Language string

	Status, Emergency, Reported, DrillInProgress, NoAlert string
	OnlyDrill, AsOf, Call911                              string
	InForce, Advisories, Ended, Updates                   string
	Drill, AllClear, Over, FalseAlarm, DrillStopped       string
	Languages, Pause, Resume, Paused                      string
	Shortened, ShowAll, Outdated                          string
	Nearby, AwaitResponders                               string
	// Each of these is a format string with one argument.
	ReplacedAt, EndedAt, Except, More string
	// StillInForce takes an action and its places.
	StillInForce string

	months [12]string
	// clock is a time layout. date is a format string that takes a month, a day and that time.
	clock, date string
}

var english = &labels{
	Language:        "en",
	Status:          "Emergency status",
	Emergency:       "Emergency alert in force",
	Reported:        "Emergency reported",
	DrillInProgress: "DRILL in progress",
	NoAlert:         "No emergency alert is in force",
	OnlyDrill:       "This is only a drill.",
	AsOf:            "As of",
	Call911:         "In an emergency, call 911.",
	InForce:         "What to do now",
	Advisories:      "Advisories",
	Ended:           "Recently ended",
	Updates:         "Updates, newest first",
	Drill:           "DRILL",
	AllClear:        "All Clear",
	Over:            "Ended",
	FalseAlarm:      "False alarm",
	DrillStopped:    "Drill stopped",
	Languages:       "Language",
	Pause:           "Pause automatic refresh",
	Resume:          "Resume automatic refresh",
	Paused:          "Refresh is paused, so this page may be out of date.",
	Shortened:       "This page is shortened so that it loads quickly.",
	ShowAll:         "Show everything",
	Outdated:        "That alert is over, but a newer one is in force there. Follow the newer one.",
	Nearby:          "Alert for part of this site",
	AwaitResponders: "Wait for responders",
	ReplacedAt:      "A later alert replaced this one at %s.",
	EndedAt:         "This alert has ended at %s.",
	StillInForce:    "%s is still in force at %s.",
	Except:          "except %s",
	More:            "%d more",
	months:          [12]string{"Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"},
	clock:           "3:04 PM",
	date:            "%[1]s %[2]d, %[3]s",
}

var spanish = &labels{
	Language:        "es",
	Status:          "Estado de las alertas",
	Emergency:       "Alerta de emergencia vigente",
	Reported:        "Se reporta una emergencia",
	DrillInProgress: "DRILL / SIMULACRO en curso",
	NoAlert:         "No hay alertas de emergencia vigentes",
	OnlyDrill:       "Esto es solo un simulacro.",
	AsOf:            "Actualizado:",
	Call911:         "En caso de emergencia, llame al 911.",
	InForce:         "Qué hacer ahora",
	Advisories:      "Avisos",
	Ended:           "Terminadas hace poco",
	Updates:         "Novedades (la última primero)",
	Drill:           "DRILL / SIMULACRO",
	AllClear:        "Todo despejado",
	Over:            "Terminó",
	FalseAlarm:      "Falsa alarma",
	DrillStopped:    "Simulacro suspendido",
	Languages:       "Idioma",
	Pause:           "Pausar la recarga automática",
	Resume:          "Reanudar la recarga automática",
	Paused:          "La recarga está en pausa, así que esta página puede no estar al día.",
	Shortened:       "Esta página está abreviada para que cargue rápido.",
	ShowAll:         "Mostrar todo",
	Outdated:        "Esa alerta terminó, pero hay otra más reciente vigente allí. Siga la más reciente.",
	Nearby:          "Alerta para una parte de este plantel",
	AwaitResponders: "Espere al personal de emergencia",
	ReplacedAt:      "Una alerta posterior reemplazó a esta en %s.",
	EndedAt:         "Esta alerta terminó en %s.",
	StillInForce:    "Sigue vigente la orden de %s en %s.",
	Except:          "excepto %s",
	More:            "%d más",
	months:          [12]string{"ene", "feb", "mar", "abr", "may", "jun", "jul", "ago", "sep", "oct", "nov", "dic"},
	clock:           "15:04",
	date:            "%[2]d %[1]s, %[3]s",
}

func labelsFor(language string) *labels {
	if language == spanish.Language {
		return spanish
	}
	return english
}
