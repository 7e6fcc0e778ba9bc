package replyparse

// A category is what a phrase contributes to the meaning of a reply to an alert.
type category int

const (
	unknown category = iota
	// harmless says nothing either way.
	harmless
	// place is harmless, and so is a number or letter after it.
	place
	// preposition is harmless, and so is a room's number after it.
	preposition
	// company is other people. It is harmless unless they are said to be somewhere else: "ok, 2 kids in the bathroom".
	company
	// name is an unknown word that was written as a name.
	name
	// denial says that some danger is absent, in words that would otherwise call for help.
	denial
	// exception may take back a denial: "nobody hurt but Sam".
	exception
	negation
	// absent says that somebody is not there. That is safe only if it is the sender.
	absent
	safe
	green
	danger
	red
	injury
)

// The longest phrase wins, so "no help needed" hides "help". No phrase crosses punctuation, so "no, help needed" does
// not. Verbs are harmless only after their subjects, so "are we safe" stays a question even without a question mark.
// The Spanish is model-written.
//
//nolint:misspell // Spanish, and slips made in haste
var vocabulary = newPhraseTable(map[category]string{
	safe: `ok, okay, okey, oki, k, kk, safe, fine, alright, good, unharmed, unhurt, uninjured, yes, yep, yeah, yup,
		all right, accounted for, bien, si, vale, seguro, segura, seguros, seguras, ileso, ilesa, ilesos, a salvo,
		asalvo, fuera de peligro, sfae, saef, saf, okie, oky, okau, fien, gud, alr, aight, allgood, imok, imsafe,
		safely, secure, secured, im|were|all clear, safe|ok|fine on campus, no issues|problems, made it out, got out,
		out of the building, out of danger, 👍, 👌, 🆗, ✅, ✔, ☑`,
	green: `green, verde, 🟢, 🟩`,
	red:   `red, rojo, roja, 🔴, 🟥`,

	injury: `medical, medic, medics, paramedic, paramedics, ambulance, ambulances, ems, emt, doctor, nurse, cpr,
		aed, epipen, narcan, hurt, hurts, hurting, injured, injury, injuries, wound, wounded, wounds, bleed,
		bleeds, bleeding, blood, stabbed, shot, pain, unconscious, unresponsive, fainted, collapsed, seizure,
		seizing, stroke, overdose, asthma, choking, dying, dead, burned, burnt, breathe, breath, breathing,
		concussion, allergic, insulin, inhaler, heart|panic attack, passed out, first aid,
		broken|broke arm|leg|ankle|bone, broke my|his|her arm|leg|ankle,
		medico, medica, medicos, paramedico, paramedicos, ambulancia, ambulancias, enfermera, herido, herida,
		heridos, heridas, sangre, sangra, sangrando, lastimado, lastimada, lastimados, lesionado, lesionada,
		inconsciente, desmayo, desmayado, desmayada, dolor, duele, respira, respirar, infarto, convulsion,
		convulsiones, muriendo, muerto, muerta, muertos, baleado, baleada, apunalado, apunalada,
		me|le|nos dispararon, primeros auxilios, 🚑, 🩸, 🤕`,

	danger: `help, hlp, neef, halp, hlep, hepl, helpme, need, needs, needed, needhelp, sos, 911, mayday, emergency,
		urgent, assistance, rescue, unsafe, notsafe, notok, danger, dangerous, trouble, trapped, stuck, pinned,
		stranded, missing, unaccounted, hostage, hostages, shooter, shooters, shooting, shots, gunshot, gunshots,
		gunfire, gun, guns, gunman, rifle, knife, weapon, armed, intruder, bomb, attack, attacked, attacking,
		attacker, kill, killed, killing, screaming, explosion, fire, flames, burning, smoke, drowning, un safe,
		save me|us, send|call|get police|cops|security|someone|somebody, come quick|quickly, please come, hurry,
		get me|us out, cant|cannot move|walk|escape|evacuate, cant|cannot get out|down, locked out, breaking in,
		smell gas, gas leak, he|she|someone|somebody is here|outside|inside|coming,
		hes|shes|someones here|outside|inside|coming, trying to get|break in, door wont|doesnt lock|close,
		cant lock, no way out,
		ayuda, ayudame, ayudenme, ayudanos, ayudennos, ayuden, auxilio, socorro, necesito, necesita, necesitamos,
		necesitan, emergencia, urgente, peligro, inseguro, insegura, atrapado, atrapada, atrapados, atrapadas,
		rehen, rehenes, falta, faltan, tirador, tiroteo, balacera, disparos, disparando, dispararon, arma, armado,
		pistola, cuchillo, intruso, bomba, fuego, incendio, humo, desaparecido, desaparecida,
		estoy|estamos|esta mal, no puedo|podemos salir|moverme, manden|llamen policia, manden|llamen a la policia,
		🆘, 🚨, 🔫, 🔥`,

	denial: `no help|assistance|medical needed|required|necessary,
		no medical help|assistance|attention needed|required, no need for help|assistance, help not needed,
		dont need help|assistance|anything, dont need any help|assistance, do not need help|assistance|anything,
		do not need any help|assistance, i|we need no help|assistance, not hurt|injured, not in danger,
		no injuries, nobody|noone|none hurt|injured|missing, no one hurt|injured|missing,
		nobody|noone is|was hurt|injured|missing, no one is|was hurt|injured|missing,
		no necesito|necesitamos ayuda|auxilio|nada, sin|ningun heridos|herido, no hay heridos, nadie herido,
		nadie esta herido, no estoy herido|herida, no estamos heridos|heridas, no falta nadie,
		no estoy|estamos en peligro`,
	exception: `but, except, besides, although, though, yet, does, pero, excepto, menos, salvo, aunque`,

	negation: `not, no, never, dont, doesnt, isnt, arent, aint, wasnt, werent, cant, cannot, wont, nobody, noone,
		none, nowhere, neither, hardly, barely, nt, far from,
		nunca, nadie, nada, ni, tampoco, ninguno, ninguna`,

	harmless: `i, im, we, were, me, iam, i am|m, we are|re, all, both, everyone, everybody, everything, everyones,
		everybodys, everyone|everybody|everything|all|class is, all|students are, all of us, and, too,
		also, now, still, very, totally, completely, doing, feel, feeling, sound, present, here, hiding,
		sheltering, sheltered, evacuated, card, the, my, our, for|right now, so far,
		with my|our class|students, door|doors locked, locked down, thanks, thx, ty, received, copy, roger,
		understood, ack, acknowledged, hi, hello, thank you, got it, will do,
		yo, estoy, estamos, toy, todo, todos, todas, nosotros, aqui, ya, y, muy, tambien, ahora, gracias,
		recibido, entendido, hola, tarjeta, me encuentro|siento, nos encontramos, todo esta, todos|todas estan,
		muchas gracias, por ahora, sano, sana, sanos, escondido, escondida, escondidos, presentes, el, la, mi, 🙏,
		❤, 🙂, 😊, 💙, 💚, 🫡, hey, yea, ya, u, rn, atm, lol, tysm, thank u,
		thanks for checking|asking, thanks for the alert|update,
		no worries, dont worry, door|doors is|are locked, kids|children|staff|class are,
		today, currently, already, just, together, staying, stayed, staying put, sitting, waiting, working,
		sheltering in place, locked, barricaded, lights off|out, lights are off|out,
		blinds down|closed, quiet, calm, out of sight,
		under a|the|my|our desk|desks|table|tables, away from windows,
		away from the windows, were all, we all, all of, of us, a,
		with, w, us, grade, period, whole, entire,
		this week|semester, sick today, all day, checking in, reporting, confirmed, confirming, nothing needed, 10 - 4,
		con, mis, los, las, de, del, hoy, nos,
		puerta cerrada, gracias a dios, afuera del edificio, juntos`,
	company: `students, kids, children, staff, adults, people, others, friends, friend, roommate, roommates, classmates,
		coworkers, teacher, professor, prof, aide, team, family, mom, dad, parents, kiddos, graders,
		alumnos, estudiantes, ninos, personas, maestra, maestro, companeros, amigos, familia`,
	preposition: `in, at, en`,
	place: `room, rm, classroom, class, building, bldg, hall, floor, lab, office, library, gym, cafeteria, dorm,
		lot, field, quad, home, work, inside, outside, closet, bathroom, restroom, basement, auditorium, theater,
		science, parking, shelter, campus, car, fine arts, the green, the safe room, student center|union,
		assembly area|point, apartment, apt, house, residence, center, stadium, track,
		bleachers, playground, studio, shop, lounge,
		lobby, kitchen, storage, supply, locker, band, music, art, math, chem, bio,
		chemistry, biology, nursing, engineering,
		lecture, dining, main, front, north, south, east, west, football, soccer,
		baseball, practice, media, admin, wing, annex,
		portable, garage, school, downtown, bus, 1 st, 2 nd, 3 rd, first|second|third floor,
		rally|meeting|evacuation point|spot|area|site,
		cancha, campo, patio, sotano, dormitorio, escuela, cafeteria,
		salon, aula, sala, cuarto, clase, edificio, piso, laboratorio, oficina, biblioteca, gimnasio, casa, bano,
		estacionamiento, adentro, afuera, trabajo`,

	// These deny nothing that follows them: "no I'm fine", "can't talk I'm ok".
	unknown: `no i|im|we|were, no problem, cant talk|text|speak, no puedo hablar`,
}, everydayPhrases, otherLanguages)
