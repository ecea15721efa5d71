// What the page itself says to the participant. The translations were made by a language model.

/** @import {Notice, Setup} from "./types.js" */

/** @type {Record<string, Record<Notice, string>>} */
const NOTICES = {
  en: {
    begin: "Click for full screen and sound.",
    loading: "Loading…",
    connecting: "Connecting to the session…",
    replaced: "The session is shown in another window. Reload to bring it back here.",
    ended: "The session has ended.",
  },
  fr: {
    begin: "Cliquez pour activer le plein écran et le son.",
    loading: "Chargement…",
    connecting: "Connexion à la séance…",
    replaced: "La séance s’affiche dans une autre fenêtre. Rechargez la page pour la ramener ici.",
    ended: "La séance est terminée.",
  },
  de: {
    begin: "Klicken Sie, um Vollbild und Ton einzuschalten.",
    loading: "Wird geladen…",
    connecting: "Verbindung zur Sitzung wird hergestellt…",
    replaced: "Die Sitzung läuft in einem anderen Fenster. Laden Sie die Seite neu, um sie zurückzuholen.",
    ended: "Die Sitzung ist beendet.",
  },
  es: {
    begin: "Haga clic para activar la pantalla completa y el sonido.",
    loading: "Cargando…",
    connecting: "Conectando con la sesión…",
    replaced: "La sesión se muestra en otra ventana. Recargue la página para traerla aquí.",
    ended: "La sesión ha terminado.",
  },
};

/**
 * The profile's own text, or else that of its language, or else the English one.
 * @param {Notice} notice
 * @param {Setup} setup
 */
export function textOf(notice, { language, texts }) {
  const shipped = NOTICES[(language ?? "en").split("-")[0].toLowerCase()] ?? NOTICES.en;
  return texts[`page.${notice}`] ?? shipped[notice];
}
