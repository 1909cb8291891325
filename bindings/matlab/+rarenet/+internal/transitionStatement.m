function text = transitionStatement(name, delay, options, isPlace)
%TRANSITIONSTATEMENT The statement for rarenet.Net.addTransition. ISPLACE tells a place's name from other text.
  given = rarenet.internal.named(options, struct('inputs', [], 'outputs', [], 'inhibitors', [], 'guard', '', ...
    'servers', [], 'priority', [], 'weight', [], 'rarity', [], 'set', [], 'reset', [], 'resume', false));
  if isnumeric(delay)
    delay = ['exp(' rarenet.internal.numeral(delay) ')'];
  end
  text = ['transition ' rarenet.internal.quoted(name) ' : ' arcs(given.inputs, isPlace) ...
          ' -> ' arcs(given.outputs, isPlace) ' @ ' rarenet.internal.text(delay) newline()];

  conditions = rarenet.internal.assignments('%s < %s', weighted(given.inhibitors));
  if ~isempty(given.guard)
    conditions{end + 1} = rarenet.internal.expression(given.guard);
  end
  resets = cellfun(@rarenet.internal.quoted, rarenet.internal.cells(given.reset), 'UniformOutput', false);
  text = [text, clause('when', conditions, ' && '), clause('reset', resets, ', '), ...
          clause('set', rarenet.internal.assignments('%s = %s', given.set), ', ')];
  for keyword = {'servers', 'priority', 'weight', 'rarity'}
    if ~isempty(given.(keyword{1}))
      text = [text ' ' keyword{1} ' ' rarenet.internal.expression(given.(keyword{1}))];
    end
  end
  if rarenet.internal.number(given.resume) ~= 0
    text = [text ' resume'];
  end
end

function text = clause(keyword, parts, separator)
  text = '';
  if ~isempty(parts)
    text = [' ' keyword ' ' strjoin(parts, separator)];
  end
end

function list = weighted(given)
  % Gives each place its weight, in two rows. The weight is 1 unless a number follows the place.
  list = cell(2, 0);
  takesWeight = false;
  for item = rarenet.internal.cells(given)
    if takesWeight && isnumeric(item{1})
      list{2, end} = rarenet.internal.number(item{1});
      takesWeight = false;
    else
      list(:, end + 1) = {rarenet.internal.text(item{1}); 1};
      takesWeight = true;
    end
  end
end

function text = arcs(given, isPlace)
  list = weighted(given);
  parts = list(1, :);
  for index = 1:numel(parts)
    if isPlace(parts{index})
      parts{index} = rarenet.internal.quoted(parts{index});
    end
    if list{2, index} ~= 1
      parts{index} = ['(' rarenet.internal.numeral(list{2, index}) ') * ' parts{index}];
    end
  end
  text = [strjoin(parts, [newline() ', ']) newline()];
end
