package replyparse

// otherLanguages holds Vietnamese, Tagalog, French, Haitian Creole and Portuguese, one to a line, with accents folded
// away. A Vietnamese syllable can then mean several things, so danger is listed as pairs. It is model-written.
//
//nolint:misspell // not English
var otherLanguages = map[category]string{
	safe: `em|toi|minh|con|deu|van|nguoi|ca on, on roi|ca, an toan, khong|ko sao, binh an, binh thuong,
		o nha, khong|ko o truong, khong|ko di hoc,
		ligtas, ayos, mabuti,
		ca va, en securite, byen, an sekirite,
		bem, em seguranca`,
	injury: `bi thuong|ban|dam|ngat|xiu|gay|bong|dau, chay mau, nhieu mau, trung dan,
		bat tinh, ngat xiu, kho tho, khong tho, tho khong duoc,
		gay chan|tay, cap cuu, cuu thuong, co giat, dau qua,
		sugatan, nasugatan, sugat, dugo, dumudugo, nabaril, tinamaan, nahimatay, makahinga,
		blesse, blessee, blesses, saigne, senyen, evanoui, evanouie, respire, respirer,
		ferido, ferida, sangue, tiro, machucado, machucada, desmaiou`,
	danger: `cuu, giup, khong|ko on, nguy hiem, bi ket|nhot|ngap|sap, mac ket,
		co|cam|tieng|no|ban sung, cam|co dao, ngoai cua, dap|go|pha cua,
		bi|dang|co chay, co|nhieu khoi, mat tich, xe lan, khong ra|khoa|mo|xuong duoc,
		khong tim thay, hanh lang, nhanh|mau len,
		nuoc ngap|dang, bachao, madad, aag lagi, phas|phans gaye|gaya,
		tulong, tulungan, saklolo, baril, bumabaril, sunog, usok, nakulong, naipit,
		aidez, au secours, a laide, coince, coinces, piege, tireur, feu, fumee, ede, anmwe, sekou, zam, dife,
		ajuda, ajudem, atirador, preso, presa, presos, fogo, fumaca`,
	denial:    `khong|ko bi thuong, khong ai bi thuong, khong can giup, khong can giup do`,
	exception: `nhung, ngoai tru, mais, mas`,
	negation:  `khong, ko, chua, hindi, pas, pa, nao`,
	harmless: `em, toi, minh, con, chung toi|em, tui em, bon em, moi nguoi, tat ca, ca lop, deu, van, dang, roi, cam on, da,
		voi, va, cac ban, ban be, hoc sinh, het, thay, co giao, a, nhe,
		hom nay, ako, kami, dito, po, lang, naman, lahat, salamat, na,
		je suis|vais, tout va, nous sommes|allons, merci, mwen, nou, mesi,
		eu, estou, tudo, ja sai, do predio, em casa, obrigado, obrigada`,
	place: `o san truong, ngoai san, o thu vien, o ky tuc xa, trong|o lop, trong|o phong,
		thu vien, nasa bahay, a la maison, chez moi, lakay`,
}
