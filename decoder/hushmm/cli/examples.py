"""The examples in each command's help. The tests parse them all."""

EXAMPLES = {
    "decode": (
        "hushmm decode order.wav --grammar commands.txt",
        "hushmm decode recordings/ --model robot.hushmm -o heard.txt --json heard.json",
    ),
    "listen": (
        "hushmm listen --grammar commands.txt",
        "arecord -q -t raw -f S16_LE -r 16000 | hushmm listen --rate 16000 --json",
    ),
    "serve": (
        "hushmm serve --grammar commands.txt",
        "hushmm serve --grammar sentences.yaml --host 0.0.0.0",
    ),
    "pronounce": ("hushmm pronounce macchiato 72 TV", "hushmm pronounce Siobhan > mine.txt"),
    "train": (
        "hushmm train recordings/ -o robot.hushmm",
        "hushmm train data/train --lexicon lexicon.txt -o robot.hushmm",
    ),
    "score": (
        "hushmm score data/test/text heard.txt",
        "hushmm decode data/test | hushmm score data/test -",
    ),
    "rescore": (
        "hushmm decode data/test --noise static --nbest-dir lists",
        "hushmm rescore data/test --noise jmpf --nbest-dir lists",
    ),
    "features": (
        "hushmm features data/test -o ark,scp:feats.ark,feats.scp",
        "hushmm features data/test --enhance pf -o ark:cleaned.ark",
    ),
    "mix": ("hushmm mix held-out -o noisy --noise workshop.wav --snr 10",),
    "plot": ("hushmm plot call.wav --compare static -o call.png",),
    "info": ("hushmm info digits", "hushmm info robot.hushmm --lexicon"),
    "classes": ("hushmm classes --model robot.hushmm --n-classes 4 --plot tree.png",),
}
