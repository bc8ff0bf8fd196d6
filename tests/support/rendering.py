"""What a reader would see wrong in a page's mathematics, in JupyterLab or in the book."""

# MathJax marks a syntax error, and prints an unknown command in red. Dollar signs or TeX left in the prose
# mean that it never saw the formula.
MATH_FAULTS = r"""root => {
    const faults = [...root.querySelectorAll('mjx-merror')].map(error => error.dataset.mjxError);
    for (const unknown of root.querySelectorAll('mjx-container [mathcolor=red], mjx-mtext[style*=red]'))
        faults.push(`unknown command ${unknown.textContent}`);
    const prose = root.cloneNode(true);
    prose.querySelectorAll('mjx-container, code, pre, script, style').forEach(node => node.remove());
    return faults.concat(prose.textContent.match(/.{0,30}(\$.+\$|\$\$|\\[a-zA-Z(\[]).{0,30}/g) ?? []);
}"""
