"""The words that shape a table of runs, in other languages. Patterns for names are written in English alone."""

import re

_IN_OTHER_LANGUAGES = {
    "run": "lauf durchlauf rechnung versuch essai tirage corrida ejecución ensayo execução prova запуск опыт 运行 実行",
    "case": "lastfall cas caso 工况 ケース",
    "sample": "stichprobe échantillon muestra amostra campione 样本",
    "number": "nummer numéro número numero номер 编号 序号 番号",
    "repeat": "wiederholung répétition réplica repetición repetição ripetizione повтор 重复",
    "seed": "startwert graine semilla semente 种子",
    "time": "zeit temps tiempo tempo tijd czas время 时间 時間 時刻",
    "step": "schritt zeitschritt étape paso passo шаг 时间步 ステップ",
    "year": "jahr année año ano anno год 年份",
    "day": "jour día giorno день",
    "variable": "größe groesse kenngröße grandeur magnitud variável variabile grandezza величина 变量",
    "parameter": "paramètre paramètres parámetro parámetros parâmetro parâmetros parametro parametri параметр 参数",
    "value": "wert werte valeur valeurs valor valores valore valori waarde значение 数值 值 値",
    "unit": "einheit unité unidad unidade unità eenheid 单位 単位",
    "weight": "gewicht gewichtung poids pondération peso ponderación вес 权重",
    "input": "eingabe eingaben eingangsgrößen entrée entrées entrada entradas ingresso ingressi invoer 输入 入力",
    "output": "ausgabe ausgaben ausgangsgrößen sortie sorties salida salidas saída saídas uscita uscite 输出 出力",
    "results": "ergebnis ergebnisse zielgrößen résultat résultats resultado resultados risultato risultati 结果 結果",
    "status": "statut état estado stato статус 状态",
    "finished": "fertig beendet erfolgreich terminé réussi terminado completado concluído completato 完成 成功",
    "failed": "fehler fehlgeschlagen échec échoué erreur fallo fallido falhou erro fallito errore ошибка 失败",
    "aborted": "abgebrochen abbruch interrompu annulé abortado cancelado interrotto",
    "converged": "konvergiert convergé convergido",
    "pass": "bestanden zulässig conforme aprobado cumple 合格",
    "fail": "durchgefallen unzulässig rechazado 不合格",
}
_ENGLISH = {word: english for english, words in _IN_OTHER_LANGUAGES.items() for word in words.split()}


def in_english(text: str) -> str:
    """In lower case."""
    return re.sub(r"[^\W\d_]+", lambda word: _ENGLISH.get(word[0], word[0]), text.lower())
