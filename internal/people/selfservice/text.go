package selfservice

import (
	"fmt"
	"time"
)

// uiText holds all self-service text in one language. The Spanish is model-written. Text messages use only GSM-7.
type uiText struct {
	Language, Name string

	Title, Intro, Email, SendLink, Whose                               string
	Phones, NoPhones, OnRoster, Remove, AddPhone, Consent, SendCode    string
	Code, Confirm                                                      string
	Preferences, AlertLanguage, Voice, VoiceHint, Help, Note, HelpHint string
	Save                                                               string
	App, Enroll, DeviceRemoved                                         string

	LinkSent, Saved, CodeSent, Confirmed, Removed                  string
	BadEmail, LinkExpired, BadNumber, TooManyPhones, OptedOut      string
	TryLater, WrongCode, CodeExpired, NoteTooLong, TooLong, Failed string
	NoteUnchecked, Unconfirmed                                     string

	// These are format strings.
	LinkSubject, LinkEmail, CodeText, Joined, Full string
	Hour, Hours, Days                              string
}

var languages = []*uiText{&english, &spanish}

func textFor(language string) *uiText {
	if language == spanish.Language {
		return &spanish
	}
	return &english
}

// formatDuration rounds down, so that it never overstates how long a visit lasts.
func (w *uiText) formatDuration(d time.Duration) string {
	switch {
	case d < 2*time.Hour:
		return w.Hour
	case d < 2*day:
		return fmt.Sprintf(w.Hours, d/time.Hour)
	default:
		return fmt.Sprintf(w.Days, d/day)
	}
}

var english = uiText{
	Language: "en",
	Name:     "English",

	App:           "The alerts app",
	Enroll:        "Get alerts on this device",
	DeviceRemoved: "That device was removed.",

	Title:         "Your emergency alerts",
	Intro:         "Add a phone, choose your language, or tell responders that you need help to evacuate. There is no password.",
	Email:         "The email address that we have for you",
	SendLink:      "Email me a link",
	Whose:         "Whose settings?",
	Phones:        "Phones",
	NoPhones:      "We have no phone for you, so you get no texts.",
	OnRoster:      "From our records. Ask the records office to change it.",
	Remove:        "Remove",
	AddPhone:      "Add a mobile number",
	Consent:       "By confirming it you agree to emergency texts and calls, and drills. Rates may apply. Reply STOP to end texts.",
	SendCode:      "Text me a code",
	Code:          "The code that we texted to",
	Confirm:       "Confirm this phone",
	Preferences:   "Preferences",
	AlertLanguage: "Language of alerts",
	Voice:         "Call me as well as texting",
	VoiceHint:     "No phone is called during a Lockdown.",
	Help:          "I need help to evacuate",
	Note:          "What help, and where you usually are (optional)",
	HelpHint:      "Only dispatch and those who direct the emergency see this. In an emergency, still call 911.",
	Save:          "Save",

	LinkSent: "If we have that address, a link is on its way. It works for one hour. " +
		"If none comes, look in your spam folder, try again later, or ask the records office which address we have.",
	Saved:         "Saved. This applies from the next alert.",
	CodeSent:      "A code is on its way. Enter it below within 15 minutes.",
	Confirmed:     "That phone will get alerts.",
	Removed:       "That phone was removed.",
	BadEmail:      "That is not an email address. Check it and try again.",
	LinkExpired:   "This link has expired or is not complete. Ask for a new one.",
	BadNumber:     "We cannot text that number. Give a mobile number in this country, with its area code.",
	TooManyPhones: "You can add up to 3 phones. Remove one first.",
	OptedOut:      "This phone has texted STOP. To get texts, reply START to one of our messages.",
	TryLater:      "We cannot send a code just now. Try again later.",
	WrongCode:     "That code is not right. Check the latest text, or ask for a new code.",
	CodeExpired:   "That code no longer works. Ask for a new one.",
	NoteTooLong:   "Nothing was saved, because the note is over 300 characters. Go back and shorten it.",
	NoteUnchecked: "Nothing was saved. Go back and check “I need help to evacuate”, or clear the note.",
	TooLong:       "Nothing was saved, because the form could not be read. Go back, shorten it and try again.",
	Failed:        "Something went wrong and nothing was saved. Try again.",
	Unconfirmed:   "We cannot tell whether that was saved. Open your link again to check.",

	LinkSubject: "%s: your link to emergency alert settings",
	LinkEmail: "This is not an alert.\n\nOpen this link within one hour to change how %s reaches you in an emergency:\n\n%s\n\n" +
		"Do not forward it: whoever has it can change your settings. If you did not ask for it, ignore this email.\n",
	CodeText: "%s is your code to get emergency alerts on this phone. If you did not ask for it, ignore this.",
	Joined:   "You will get emergency alerts for %s. Rates may apply. Reply STOP to end them.",
	Full:     "You have NOT joined, because the visitors' list is full. Ask a staff member.",
	Hour:     "1 hour",
	Hours:    "%d hours",
	Days:     "%d days",
}

//nolint:misspell // Spanish
var spanish = uiText{
	Language: "es",
	Name:     "Español",

	App:           "La aplicación de alertas",
	Enroll:        "Recibir alertas en este dispositivo",
	DeviceRemoved: "Se quitó ese dispositivo.",

	Title:    "Sus alertas de emergencia",
	Intro:    "Agregue un teléfono, elija su idioma o avise que necesita ayuda para evacuar. No hace falta contraseña.",
	Email:    "El correo electrónico que tenemos de usted",
	SendLink: "Enviarme un enlace",
	Whose:    "¿De quién son los ajustes?",
	Phones:   "Teléfonos",
	NoPhones: "No tenemos su teléfono, así que no recibe mensajes de texto.",
	OnRoster: "De nuestros registros. Pida el cambio en la oficina de registros.",
	Remove:   "Quitar",
	AddPhone: "Agregar un número de celular",
	Consent: "Al confirmarlo acepta mensajes y llamadas de emergencia y de simulacro. Puede haber cargos. " +
		"Responda STOP para no recibir mensajes.",
	SendCode:      "Enviarme un código",
	Code:          "El código que enviamos al",
	Confirm:       "Confirmar este teléfono",
	Preferences:   "Preferencias",
	AlertLanguage: "Idioma de las alertas",
	Voice:         "Llamarme además de enviar un mensaje",
	VoiceHint:     "No llamamos a nadie durante un cierre de emergencia.",
	Help:          "Necesito ayuda para evacuar",
	Note:          "Qué ayuda necesita y dónde suele estar (opcional)",
	HelpHint:      "Solo lo ven la central y quienes dirigen la emergencia. En una emergencia, llame igual al 911.",
	Save:          "Guardar",

	LinkSent: "Si tenemos ese correo, le enviaremos un enlace. Sirve por una hora. " +
		"Si no llega, revise el correo no deseado, intente más tarde o pregunte en la oficina de registros qué correo tenemos.",
	Saved:         "Guardado. Se aplica desde la próxima alerta.",
	CodeSent:      "Le enviamos un código. Escríbalo abajo antes de 15 minutos.",
	Confirmed:     "Ese teléfono recibirá las alertas.",
	Removed:       "Quitamos ese teléfono.",
	BadEmail:      "Eso no es un correo electrónico. Revíselo e intente de nuevo.",
	LinkExpired:   "Este enlace venció o está incompleto. Pida uno nuevo.",
	BadNumber:     "No podemos enviar mensajes a ese número. Escriba un celular de este país, con su código de área.",
	TooManyPhones: "Puede agregar hasta 3 teléfonos. Quite uno primero.",
	OptedOut:      "Este teléfono envió STOP. Para recibir mensajes, responda START a uno de los nuestros.",
	TryLater:      "No podemos enviar un código ahora. Intente más tarde.",
	WrongCode:     "Ese código no es correcto. Revise el último mensaje o pida otro código.",
	CodeExpired:   "Ese código ya no sirve. Pida uno nuevo.",
	NoteTooLong:   "No guardamos nada porque la nota pasa de 300 caracteres. Regrese y acórtela.",
	NoteUnchecked: "No guardamos nada. Regrese y marque «Necesito ayuda para evacuar», o borre la nota.",
	TooLong:       "No guardamos nada porque no pudimos leer el formulario. Regrese, acórtelo e intente de nuevo.",
	Failed:        "Algo falló y no guardamos nada. Intente de nuevo.",
	Unconfirmed:   "No sabemos si se guardó. Abra su enlace de nuevo para comprobarlo.",

	LinkSubject: "%s: su enlace a los ajustes de alertas de emergencia",
	LinkEmail: "Esto no es una alerta.\n\nAbra este enlace antes de una hora para cambiar cómo le avisa %s en una emergencia:" +
		"\n\n%s\n\nNo lo reenvíe: quien lo tenga puede cambiar sus ajustes. Si no lo pidió, ignore este correo.\n",
	CodeText: "%s es su clave para recibir alertas de emergencia en este celular. Si no es suya, ignore este mensaje.",
	Joined:   "Le enviaremos alertas de emergencia por %s. Puede haber cargos. Responda STOP para cancelar.",
	Full:     "NO pudimos inscribirle porque no queda lugar en la lista de visitantes. Pregunte al personal.",
	Hour:     "1 hora",
	Hours:    "%d horas",
	Days:     "%d dias",
}
