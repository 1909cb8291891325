function text = expression(value)
%EXPRESSION A number or text, as an expression that can stand anywhere in a statement.
  if isnumeric(value) || islogical(value)
    text = rarenet.internal.numeral(value);
  else
    % The line break ends any comment in the text.
    text = ['(' rarenet.internal.text(value) newline() ')'];
  end
end
